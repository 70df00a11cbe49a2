export interface Endpoint {
  url: string;
  apiKey?: string;
}

// biome-ignore lint/suspicious/noExplicitAny: a test reads whatever its own query selected
export type Data = any;

const auth = ({ apiKey }: Endpoint): Record<string, string> => (apiKey ? { ApiKey: apiKey } : {});

/** Sends a document and gives the status and body as they came. */
export async function post(
  stash: Endpoint,
  query: string,
  variables?: object,
): Promise<{ status: number; body: Data }> {
  const response = await fetch(`${stash.url}/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', accept: 'application/json', ...auth(stash) },
    body: JSON.stringify({ query, variables }),
  });
  return { status: response.status, body: await response.json() };
}

/** Sends a document and gives its data. Throws on any error. */
export async function gql(stash: Endpoint, query: string, variables?: object): Promise<Data> {
  const { body } = await post(stash, query, variables);
  if (body.errors) throw new Error(body.errors.map((error: Error) => error.message.slice(-2000)).join('\n'));
  return body.data;
}

export function get(stash: Endpoint, path: string, headers: Record<string, string> = {}): Promise<Response> {
  return fetch(stash.url + path, { headers: { ...auth(stash), ...headers }, redirect: 'manual' });
}
