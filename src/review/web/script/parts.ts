// Puts HTML from the server in the place of what the page shows, and leaves the focus where it is.
import { all, closest, required } from './dom.js';

export function parse(html: string): Document {
  return new DOMParser().parseFromString(html, 'text/html');
}

/** Updates the elements that have `data-follows`. They stay the same elements, so a click or a key on them is not lost. */
export function follow(source: Document): void {
  for (const fresh of all('[data-follows]', source)) {
    const shown = document.getElementById(fresh.id);
    if (!shown || shown.outerHTML === fresh.outerHTML) continue;
    const chosen = shown instanceof HTMLSelectElement ? shown.value : undefined;
    for (const name of shown.getAttributeNames()) if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
    for (const { name, value } of fresh.attributes) shown.setAttribute(name, value);
    shown.replaceChildren(...fresh.childNodes);
    if (shown instanceof HTMLSelectElement) shown.value = chosen ?? '';
  }
}

/** Gives what a screen reader should hear of the new part. */
export function showPart(html: string): string {
  const source = parse(html);
  if (source.querySelector('[data-follows]')) {
    follow(source);
    return '';
  }
  const part = required('body > *', HTMLElement, source);
  const old = document.getElementById(part.id);
  if (!old) return '';
  // Pictures that have loaded stay, so that nothing flickers.
  const pictures = all('[data-picture]', old);
  for (const picture of all('[data-picture]', part)) {
    const index = pictures.findIndex(({ dataset }) => dataset.picture === picture.dataset.picture);
    if (index >= 0) picture.replaceWith(...pictures.splice(index, 1));
  }
  const focused = old.contains(document.activeElement) ? closest(document.activeElement, '*') : undefined;
  old.replaceWith(part);
  const sameKey = all('[data-key]', part).find(({ dataset }) => dataset.key === focused?.dataset.key);
  if (focused) (sameKey ?? part).focus({ preventScroll: true });
  return part.dataset.say ?? part.querySelector('[data-say]')?.textContent ?? '';
}
