interface Pager {
  /** The places of this page's first and last entry, counted from 1. */
  first: number;
  last: number;
  total: number;
  /** The query without its page number. */
  query: string;
  /** The queries of the pages beside it. */
  previous?: string;
  next?: string;
}

/** The page that the query asks for, or the nearest that exists. */
export function pagerFor(query: URLSearchParams, total: number, size: number): Pager {
  const pages = Math.max(Math.ceil(total / size), 1);
  const number = Math.min(Math.max(Math.floor(Number(query.get('page'))) || 1, 1), pages);
  const rest = new URLSearchParams([...query].filter(([name]) => name !== 'page')).toString();
  const queryFor = (page: number): string | undefined =>
    page >= 1 && page <= pages ? `${rest}&page=${page}` : undefined;
  const [first, last] = [(number - 1) * size + 1, Math.min(number * size, total)];
  return { first, last, total, query: rest, previous: queryFor(number - 1), next: queryFor(number + 1) };
}

export function onPage<Item>(items: readonly Item[], { first, last }: Pager): Item[] {
  return items.slice(first - 1, last);
}
