// The page that compares two pictures. The style sheet lays them out, and this gives it the wipe's place and the size.
import { all } from './dom.js';

function setVariable(name: string, value: string): void {
  document.getElementById('compare')?.style.setProperty(name, value);
}

function onInput({ target }: Event): void {
  if (target instanceof HTMLInputElement && target.id === 'wipe-at') setVariable('--wipe', `${target.value}%`);
}

/** One pixel of the larger picture is one pixel of the screen. */
function measure(): void {
  const widths = [...document.querySelectorAll<HTMLImageElement>('.pane img')].map(({ naturalWidth }) => naturalWidth);
  if (widths.length > 0) setVariable('--actual-width', `${Math.max(...widths) / devicePixelRatio}px`);
}

function onScroll({ target }: Event): void {
  if (!(target instanceof HTMLElement && target.matches('.pane'))) return;
  for (const pane of all('.pane')) if (pane !== target) pane.scrollTo(target.scrollLeft, target.scrollTop);
}

export function watchStills(): void {
  document.addEventListener('input', onInput);
  document.addEventListener('change', measure);
  // These two do not bubble.
  document.addEventListener('load', measure, true);
  document.addEventListener('scroll', onScroll, true);
}
