import { existsSync } from 'node:fs';
import { join } from 'node:path';
import nunjucks from 'nunjucks';
import { AppError, reportError } from '../../common/errors.js';
import { packageRoot } from '../../common/package.js';
import { templateFilters } from './filters.js';

/** Collects the sentences that templates mark with `{% filter next %}`, for a result's `data.next`. */
export type NextSteps = Set<string>;

/** Renders the Nunjucks templates in prompts/. Values are never read as templates, and a missing one is an error. */
export class PromptLibrary {
  /** Where templates are looked for, the user's own folders first. */
  readonly folders: readonly string[];
  readonly #environment: nunjucks.Environment;
  /** Our own templates alone. Absent where the user has no folder that could replace one. */
  readonly #builtIn?: nunjucks.Environment;
  #marked: string[] = [];

  constructor(ownFolders: readonly string[] = []) {
    const builtIn = join(packageRoot(), 'prompts');
    this.folders = [...ownFolders, builtIn];
    this.#environment = this.#environmentFor([...this.folders]);
    if (ownFolders.length > 0) this.#builtIn = this.#environmentFor([builtIn]);
  }

  /** `name` is a path below prompts/, without `.njk`. */
  render(name: string, variables: object, nextSteps?: NextSteps): string {
    const text = this.#guarded(name, () => this.#environment.render(`${name}.njk`, variables));
    if (nextSteps && this.#marked.length === 0) this.#markFromBuiltIn(name, variables);
    for (const step of this.#marked) nextSteps?.add(step);
    return text;
  }

  /** As `render`. Where a user's copy fails, perhaps on a value that is newer than it, ours stands in and says so. */
  renderOrBuiltIn(name: string, variables: object, nextSteps?: NextSteps): string {
    try {
      return this.render(name, variables, nextSteps);
    } catch (error) {
      const builtIn = this.#builtIn;
      if (!builtIn || !existsSync(join(packageRoot(), 'prompts', `${name}.njk`))) throw error;
      const text = this.#guarded(name, () => builtIn.render(`${name}.njk`, variables));
      for (const step of this.#marked) nextSteps?.add(step);
      const { message, next } = reportError(error);
      return `${text}\n(${message} ${next})`;
    }
  }

  /** For a template that comes from code, such as an extension's. Never for text from a library or a caller. */
  renderSource(name: string, source: string, variables: object): string {
    return this.#guarded(name, () => this.#environment.renderString(source, variables));
  }

  #environmentFor(folders: string[]): nunjucks.Environment {
    const options = { autoescape: false, throwOnUndefined: true, trimBlocks: true, lstripBlocks: true };
    const environment = new nunjucks.Environment(new nunjucks.FileSystemLoader(folders), options);
    for (const [name, filter] of templateFilters()) environment.addFilter(name, filter);
    environment.addFilter('next', (text: string) => {
      if (text.trim()) this.#marked.push(text.trim());
      return text;
    });
    return environment;
  }

  /** A user's copy of a template may mark nothing, and the model still needs the next step. */
  #markFromBuiltIn(name: string, variables: object): void {
    try {
      this.#builtIn?.render(`${name}.njk`, variables);
    } catch {
      // The template is the user's alone.
    }
  }

  #guarded(name: string, render: () => string): string {
    this.#marked = [];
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
