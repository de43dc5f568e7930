import type { ClientOptions } from '../client/index.js';

/** Turns a script tag's `data-` attributes into options, which `createClient` then checks. */
export function readAttributes({ apiUrls, params, ...others }: DOMStringMap): ClientOptions {
  const query = new URLSearchParams(params);
  return {
    ...(others as unknown as ClientOptions),
    apiUrls: apiUrls?.match(/[^\s,]+/g) ?? [],
    params: { ...Object.fromEntries(query), resource: query.getAll('resource') },
  };
}
