type ElementClass<Kind> = new () => Kind;

/** An element that the templates always render. */
export function required<Kind extends Element>(
  selector: string,
  kind: ElementClass<Kind>,
  within: ParentNode = document,
): Kind {
  const element = within.querySelector(selector);
  if (element instanceof kind) return element;
  throw new Error(`The page has no ${selector}`);
}

export function all(selector: string, within: ParentNode = document): HTMLElement[] {
  return [...within.querySelectorAll<HTMLElement>(selector)];
}

export function closest(target: EventTarget | null, selector: string): HTMLElement | undefined {
  return (target instanceof Element && target.closest<HTMLElement>(selector)) || undefined;
}

export function setText(selector: string, text: string, within: ParentNode = document): void {
  const element = within.querySelector(selector);
  if (element && element.textContent !== text) element.textContent = text;
}

export function warn(text: string): void {
  setText('#alert', text);
}

/** A tab that is hidden paints nothing. */
const MOST_PAINT_MS = 250;

/** A task that is queued from an animation frame starts when that frame has been painted. */
export function painted(): Promise<void> {
  return new Promise((resolve) => {
    requestAnimationFrame(() => setTimeout(resolve));
    setTimeout(resolve, MOST_PAINT_MS);
  });
}
