import { join } from 'node:path';
import nunjucks from 'nunjucks';
import { mapStrings } from '../common/json.js';
import { packageRoot } from '../common/package.js';
import { maskHidden } from '../common/privacy.js';
import { baseName, formatCount, redactSecrets, stripInvisible } from '../common/text.js';
import { templateFilters } from '../toolkit/templates/filters.js';
import { abilitiesOf, type ReviewSession } from './session.js';
import { capitalised, forPerson, labelOf, toolLabelOf, withoutIds } from './words.js';

/** A template below web/, and what it shows. */
export interface View {
  template: string;
  variables: object;
}

export const FOLDER = join(packageRoot(), 'src', 'review', 'web');

const TIME = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'short' });

/** Renders views as HTML. `base` is the path that every address of the page starts with. */
export function createRenderer(
  session: ReviewSession,
  { base, inApp = false }: { base: string; inApp?: boolean },
): (view: View) => string {
  const { prompts, secrets, guard, stash, hidden } = session.services;
  const options = { autoescape: true, throwOnUndefined: true, trimBlocks: true, lstripBlocks: true };
  const environment = new nunjucks.Environment(new nunjucks.FileSystemLoader(FOLDER), options);
  for (const [name, filter] of templateFilters()) environment.addFilter(name, filter);
  environment.addFilter('time', (iso: string) => TIME.format(new Date(iso)));
  environment.addFilter('base_name', baseName);
  environment.addFilter('number', formatCount);
  environment.addFilter('sentence', (text: string) => `${capitalised(text)}.`);
  environment.addFilter('capitalised', capitalised);
  environment.addFilter('label', labelOf);
  environment.addFilter('tool_label', toolLabelOf);
  environment.addFilter('for_person', (text: string) => forPerson(session.services, text));
  environment.addFilter('without_ids', withoutIds);
  // The tools' own words, as plain text that is then escaped like any other value.
  environment.addGlobal('phrase', (name: string, ...values: unknown[]) =>
    forPerson(session.services, prompts.render('review/phrase', { name, values })),
  );
  const globals = { base, in_app: inApp, mode: guard.mode, stash_url: stash.url, can: abilitiesOf(session.services) };
  for (const [name, value] of Object.entries(globals)) environment.addGlobal(name, value);

  return ({ template, variables }) =>
    environment.render(`${template}.njk`, {
      ...mapStrings(maskHidden(variables, hidden), (text) => redactSecrets(stripInvisible(text), secrets)),
      is_blurred: session.isBlurred,
    });
}
