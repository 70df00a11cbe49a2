import { RE2JS } from 're2js';
import { invalidArgument } from '../../../common/errors.js';
import { isObject, type Json, type JsonObject } from '../../../common/json.js';
import { type EntityType, fieldOf } from '../../../library/entities.js';
import { literal, regularExpression } from '../../../library/filters/pattern.js';
import { readBoolean, readList, readText } from '../../../library/input.js';
import { unknownWord } from '../../../library/mistakes.js';
import type { Values } from '../../../library/values.js';
import type { Capabilities } from '../../../stash/capabilities.js';
import { editableName } from '../edits/parse.js';

const RULE_KEYS = ['find', 'with', 'regex'];
const TEXT_KINDS = ['text', 'urls', 'aliases'];
const LONGEST_RULE = 1000;
const MOST_RULES = 20;
/** Past any length that a field may have, so the result is refused and need not be finished. */
const LONGEST_RESULT = 100_000;
const EXAMPLE = 'Write it like {"title": {"find": "[HD]", "with": ""}}.';
/** `$1`, `\1`, `${1}` and `$&` stand for what was found, and `$$` for a dollar sign. */
const REFERENCE = /\$\$|\$&|[$\\](\d)|\$\{(\d)\}/g;

interface Rule {
  pattern: RE2JS;
  replacement: string;
  isRegex: boolean;
}

export type Replacements = Map<string, Rule[]>;

async function readRule(field: string, given: unknown): Promise<Rule> {
  if (!isObject(given)) throw invalidArgument(`replace takes an object for ${field}.`, EXAMPLE);
  const stray = Object.keys(given).find((key) => !RULE_KEYS.includes(key));
  if (stray !== undefined) throw unknownWord('key in replace', stray, RULE_KEYS);
  const find = readText('find', given.find ?? '', LONGEST_RULE);
  if (find === '') throw invalidArgument(`There is nothing to find in ${field}.`, EXAMPLE);
  const isRegex = readBoolean('regex', given.regex ?? false);
  const source = isRegex ? (await regularExpression('find', find)).source : literal([find], 'anywhere').source;
  const [pattern, replacement] = [RE2JS.compile(source), readText('with', given.with ?? '', LONGEST_RULE)];
  const highest = Math.max(0, ...[...replacement.matchAll(REFERENCE)].map(([, a, b]) => Number(a ?? b ?? 0)));
  if (isRegex && highest > pattern.groupCount())
    throw invalidArgument(
      `find has no group ${highest} for with to use.`,
      'Put brackets around it, or write $$ for $.',
    );
  return { pattern, replacement, isRegex };
}

/** A field takes one rule, or a list of them. */
export async function readReplacements(
  capabilities: Capabilities,
  type: EntityType,
  given: Record<string, unknown>,
): Promise<Replacements> {
  const replacements: Replacements = new Map();
  for (const [key, value] of Object.entries(given)) {
    const name = editableName(capabilities, type, key);
    if (!TEXT_KINDS.includes(fieldOf(type, name).kind))
      throw invalidArgument(`replace works on text, and ${name} is none.`, 'Use set, add or remove for it.');
    const rules = readList(name, value);
    if (rules.length > MOST_RULES) throw invalidArgument(`A field takes ${MOST_RULES} rules at most.`, 'Use a regex.');
    replacements.set(name, await Promise.all(rules.map((rule) => readRule(name, rule))));
  }
  return replacements;
}

function withRule(text: string, { pattern, replacement, isRegex }: Rule): string {
  const matcher = pattern.matcher(text);
  const filledIn = (whole: string, a?: string, b?: string): string =>
    whole === '$$' ? '$' : (matcher.group(Number(a ?? b ?? 0)) ?? '');
  let [result, at] = ['', 0];
  while (result.length < LONGEST_RESULT && matcher.find()) {
    result += text.slice(at, matcher.start()) + (isRegex ? replacement.replace(REFERENCE, filledIn) : replacement);
    at = matcher.end();
    // A word that is taken out of the middle leaves one space, not two.
    if (replacement === '' && result.endsWith(' ') && text[at] === ' ' && at > matcher.start())
      result = result.slice(0, -1);
  }
  return result + text.slice(at);
}

/** The fields whose values the rules change. A text that is left empty is cleared. */
export function replacedIn(values: Values, replacements: Replacements): JsonObject {
  const changed: JsonObject = {};
  for (const [name, rules] of replacements) {
    const old = values[name] ?? null;
    const rewritten = (text: Json): string => rules.reduce(withRule, String(text)).trim();
    const texts = [old ?? []].flat();
    if (texts.every((text) => rewritten(text) === String(text).trim())) continue;
    changed[name] = Array.isArray(old) ? old.map(rewritten).filter(Boolean) : rewritten(old) || null;
  }
  return changed;
}
