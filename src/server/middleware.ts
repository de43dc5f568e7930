/** Answers a request itself, or asks what lies behind it through `next`. */
export type Middleware = (
  request: Request,
  next: (request: Request) => Promise<Response>,
) => Promise<Response>;

export type Next = Parameters<Middleware>[1];

/** Takes what the operator should know. A message never holds a token, a code or a cookie. */
export type Log = (message: string) => void;

/** A copy of a reply whose headers can be changed; those of a fetched one cannot. */
export function editable(response: Response): Response {
  return new Response(response.body, response);
}

/** Adds to a header that holds a list, unless the list has that item. */
export function addToList(headers: Headers, name: string, item: string): void {
  const items = (headers.get(name) ?? '').toLowerCase().split(',');
  if (!items.some((present) => present.trim() === item.toLowerCase())) headers.append(name, item);
}

export function withCookies(response: Response, setCookies: readonly string[]): Response {
  for (const cookie of setCookies) response.headers.append('set-cookie', cookie);
  return response;
}
