import type { Database } from './database.js';
import type { Row } from './row.js';

type Career = { career_start: string | null; career_end: string | null };

const isYear = (text: string): boolean => /^\d{4}$/.test(text) && text >= '1900' && text <= '2200';

/** As Stash 0.31 reads the text that older versions stored. Undefined for one that it refuses. */
export function parseCareer(text: string): Career | undefined {
  const [start = '', end = '', ...more] = text.replace(/present/gi, '').split('-');
  const years = [start.trim(), end.trim()];
  if (more.length > 0 || years.join('') === '' || !years.every((year) => year === '' || isYear(year))) return undefined;
  return { career_start: years[0] || null, career_end: years[1] || null };
}

export function careerText({ career_start, career_end }: Row): string | null {
  return (career_start ?? career_end) ? `${career_start ?? ''} - ${career_end ?? ''}`.trim() : null;
}

/** Stash's migration to 0.31: a career that names no years becomes a custom field. */
export function migrateCareers(db: Database): void {
  for (const performer of db.all('performer')) {
    const { career_length, custom_fields } = performer;
    if (!career_length) continue;
    const custom = { custom_fields: { career_length, ...Object(custom_fields) } };
    Object.assign(performer, parseCareer(String(career_length)) ?? custom, { career_length: null });
  }
}
