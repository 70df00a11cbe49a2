/** Disjoint sets of numbers. Only those that have been joined take room, and in a library they are few. */
export class Sets {
  readonly #parents = new Map<number, number>();

  /** The lowest member of the set. */
  find(member: number): number {
    let root = member;
    for (let parent = this.#parents.get(root); parent !== undefined; parent = this.#parents.get(root)) root = parent;
    for (let at = member; at !== root; ) {
      const parent = this.#parents.get(at) ?? root;
      if (parent !== root) this.#parents.set(at, root);
      at = parent;
    }
    return root;
  }

  /** False when they were in one set already. */
  join(a: number, b: number): boolean {
    const rootA = this.find(a);
    const rootB = this.find(b);
    if (rootA !== rootB) this.#parents.set(Math.max(rootA, rootB), Math.min(rootA, rootB));
    return rootA !== rootB;
  }
}
