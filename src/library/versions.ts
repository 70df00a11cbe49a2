import { objectIn } from '../common/json.js';
import type { Capabilities } from '../stash/capabilities.js';
import { ENTITIES, type EntityType, fieldOf } from './entities.js';
import { hasValue, type Values } from './values.js';

// The one place that knows where a value lies in each version of Stash. Undo and sync both pass through it.

/** Before 0.31 a career was any text. Stash's migration keeps one that names no years as a custom field of this name. */
export const OLD_CAREER = 'career_length';
const CAREER = /^\s*((?:19|2[01])\d\d|2200)?\s*(?:-\s*((?:19|2[01])\d\d|2200)?\s*)?$/;

/** Undefined for text that Stash's migration cannot read either. */
function careerDates(text: string): Values | undefined {
  const [, career_start = null, career_end = null] = CAREER.exec(text.replace(/present/gi, '')) ?? [];
  return text === '' || career_start || career_end ? { career_start, career_end } : undefined;
}

function withCareerDates({ career_length, ...values }: Values): Values {
  if (career_length === undefined) return values;
  const dates = careerDates(String(career_length ?? ''));
  const custom_fields = { [OLD_CAREER]: career_length, ...objectIn(values.custom_fields) };
  return { ...values, ...(dates ?? { career_start: null, career_end: null, custom_fields }) };
}

function withCareerText({ career_start, career_end, ...values }: Values): Values {
  if (!career_start && !career_end) return values;
  return { ...values, career_length: `${career_start ?? ''} - ${career_end ?? ''}`.trim() };
}

interface Converted {
  values: Values;
  /** The fields whose values this Stash has no place for. */
  lost: string[];
  /** The fields whose values it holds only as custom fields. */
  madeCustom: string[];
}

/** Values that any version of Stash gave, as this one stores them. */
export function convertValues(capabilities: Capabilities, type: EntityType, given: Values): Converted {
  const has = (name: string): boolean => {
    const { optional, source = name } = fieldOf(type, name);
    return !optional || capabilities.has(ENTITIES[type].graphql, source);
  };
  const converted = type !== 'performer' ? given : has('career_start') ? withCareerDates(given) : withCareerText(given);
  const entries = Object.entries(converted);
  return {
    values: Object.fromEntries(entries.filter(([name]) => has(name))),
    lost: entries.filter(([name, value]) => !has(name) && hasValue(fieldOf(type, name), value)).map(([name]) => name),
    madeCustom: converted.custom_fields === given.custom_fields ? [] : [OLD_CAREER],
  };
}
