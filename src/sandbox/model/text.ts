import { RE2JS } from 're2js';

const foldAscii = (text: string): string => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

/** SQL's LIKE: `%` and `_` are wildcards with no escape, and only ASCII case is ignored. */
export function like(pattern: string): (text: string) => boolean {
  const wanted = [...foldAscii(pattern)];
  return (text) => {
    const letters = [...foldAscii(text)];
    let next = 0;
    let retry: { next: number; at: number } | undefined;
    for (let at = 0; at < letters.length; ) {
      if (wanted[next] === '%') retry = { next: ++next, at };
      else if (wanted[next] === '_' || wanted[next] === letters[at]) [next, at] = [next + 1, at + 1];
      else if (retry) [next, at] = [retry.next, ++retry.at];
      else return false;
    }
    return wanted.slice(next).every((letter) => letter === '%');
  };
}

export function regex(pattern: string): (text: string) => boolean {
  const compiled = RE2JS.compile(pattern);
  return (text) => compiled.matcher(text).find();
}

/** Ignores case and reads runs of digits as numbers, as Stash does for names, titles and paths. */
export function naturalOrder(a: string, b: string): number {
  const [left, right] = [naturalKey(a), naturalKey(b)];
  return left < right ? -1 : Number(left > right);
}

const naturalKey = (text: string): string =>
  text.toLowerCase().replace(/\d+/g, (digits) => `\0${digits.padStart(20, '0')}`);
