/** A GraphQL type and a value. Values always travel as variables, so text stays text. */
export type Argument = [type: string, value: unknown];

/** One top-level field of a query or mutation. Many of them share a request, under aliases. */
export interface Operation<Result = unknown> {
  field: string;
  args?: Record<string, Argument>;
  selection?: string;
  /** The result's type name. With it, a selection that many operations share is sent once, as a fragment. */
  on?: string;
  /** Never set: it carries the type of the answer. */
  readonly result?: Result;
}

export type Outcome<Result> = { ok: true; value: Result } | { ok: false; error: Error };

interface Document {
  query: string;
  variables: Record<string, unknown>;
}

export function aliasOf(index: number): string {
  return `op${index}`;
}

export function buildDocument(kind: 'query' | 'mutation', operations: readonly Operation[]): Document {
  const variables: Record<string, unknown> = {};
  const declarations: string[] = [];
  const fragments = new Map<string, string>();

  const select = ({ selection, on }: Operation): string => {
    if (selection === undefined) return '';
    if (on === undefined) return `{${selection}}`;
    const body = `on ${on}{${selection}}`;
    if (!fragments.has(body)) fragments.set(body, `F${fragments.size}`);
    return `{...${fragments.get(body)}}`;
  };

  const fields = operations.map((operation, index) => {
    const given = Object.entries(operation.args ?? {}).filter(([, [, value]]) => value !== undefined);
    const args = given.map(([name, [type, value]]) => {
      const variable = `${name}${index}`;
      variables[variable] = value;
      declarations.push(`$${variable}:${type}`);
      return `${name}:$${variable}`;
    });
    return `${aliasOf(index)}:${operation.field}${inBrackets(args)}${select(operation)}`;
  });

  const definitions = [...fragments].map(([body, name]) => ` fragment ${name} ${body}`);
  return { query: `${kind}${inBrackets(declarations)}{${fields.join(' ')}}${definitions.join('')}`, variables };
}

function inBrackets(parts: string[]): string {
  return parts.length > 0 ? `(${parts.join(',')})` : '';
}

export function unwrap<Result>(outcome: Outcome<Result>): Result {
  if (!outcome.ok) throw outcome.error;
  return outcome.value;
}
