import { AppError } from './errors.js';

/** Named things, in the order added, that may come and go while the server runs. */
export class Registry<Entry extends { name: string }> {
  readonly #entries = new Map<string, Entry>();
  readonly #listeners = new Set<() => void>();

  constructor(entries: Iterable<Entry> = []) {
    for (const entry of entries) this.add(entry);
  }

  /** Returns the function that takes the entry out again. */
  add(entry: Entry): () => void {
    if (this.#entries.has(entry.name)) {
      throw new AppError('name_taken', `The name ${entry.name} is registered already.`, 'Choose another name.');
    }
    this.#entries.set(entry.name, entry);
    this.#changed();
    return (): void => {
      if (this.#entries.get(entry.name) !== entry) return;
      this.#entries.delete(entry.name);
      this.#changed();
    };
  }

  get(name: string): Entry | undefined {
    return this.#entries.get(name);
  }

  list(): Entry[] {
    return [...this.#entries.values()];
  }

  /** Returns the function that stops the listening. */
  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return (): void => void this.#listeners.delete(listener);
  }

  #changed(): void {
    for (const listener of this.#listeners) listener();
  }
}
