/** Gives a request these headers. A page's own `Request` would drop Origin, Cookie and Sec-Fetch. */
export function withHeaders(request: Request, headers: Headers): Request {
  return Object.defineProperty(request.clone(), 'headers', { value: headers });
}

/** The parameters of a request's query, and of its form if it has one. */
export async function paramsOf(request: Request): Promise<Record<string, string>> {
  const isForm = request.headers.get('content-type')?.includes('x-www-form-urlencoded');
  const form = new URLSearchParams(isForm ? await request.clone().text() : '');
  return Object.fromEntries([...new URL(request.url).searchParams, ...form]);
}
