import { join } from 'node:path';
import nunjucks from 'nunjucks';
import { AppError } from '../../common/errors.js';
import { packageRoot } from '../../common/package.js';
import { templateFilters } from './filters.js';

/** Renders the Nunjucks templates in prompts/. Values are never read as templates, and a missing one is an error. */
export class PromptLibrary {
  /** Where templates are looked for, the user's own folders first. */
  readonly folders: readonly string[];
  readonly #environment: nunjucks.Environment;

  constructor(ownFolders: readonly string[] = []) {
    this.folders = [...ownFolders, join(packageRoot(), 'prompts')];
    const options = { autoescape: false, throwOnUndefined: true, trimBlocks: true, lstripBlocks: true };
    this.#environment = new nunjucks.Environment(new nunjucks.FileSystemLoader([...this.folders]), options);
    for (const [name, filter] of templateFilters()) this.#environment.addFilter(name, filter);
  }

  /** `name` is a path below prompts/, without `.njk`. */
  render(name: string, variables: object): string {
    return this.#guarded(name, () => this.#environment.render(`${name}.njk`, variables));
  }

  /** For a template that comes from code, such as an extension's. Never for text from a library or a caller. */
  renderSource(name: string, source: string, variables: object): string {
    return this.#guarded(name, () => this.#environment.renderString(source, variables));
  }

  #guarded(name: string, render: () => string): string {
    try {
      return render().trim();
    } catch (error) {
      const cause = error instanceof Error ? error.message.replace(/\([^)]*\)|\s+/g, ' ').trim() : '';
      throw new AppError(
        'template',
        `The template ${name} cannot be rendered: ${cause}`,
        'Mend or remove your copy of it in prompts_dir.',
      );
    }
  }
}
