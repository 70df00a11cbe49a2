export interface Pager {
  number: number;
  pages: number;
  /** The places of this page's first and last entry, counted from 1. */
  first: number;
  last: number;
  total: number;
  /** The query without its page number. */
  query: string;
}

/** The page that the query asks for, or the nearest that exists. */
export function pagerFor(query: URLSearchParams, total: number, size: number): Pager {
  const pages = Math.max(Math.ceil(total / size), 1);
  const number = Math.min(Math.max(Math.floor(Number(query.get('page'))) || 1, 1), pages);
  const rest = new URLSearchParams([...query].filter(([name]) => name !== 'page'));
  const [first, last] = [(number - 1) * size + 1, Math.min(number * size, total)];
  return { number, pages, first, last, total, query: rest.toString() };
}

export function onPage<Item>(items: readonly Item[], { first, last }: Pager): Item[] {
  return items.slice(first - 1, last);
}
