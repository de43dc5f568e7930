import type { ClientEvent, ClientOptions } from '../client/index.js';

/** Turns a script tag's `data-` attributes into options, which `createClient` then checks. */
export function readAttributes(attributes: DOMStringMap): ClientOptions {
  const { apiUrls, params, debug, ...others } = attributes;
  const wantsDebug = debug !== undefined && debug.trim().toLowerCase() !== 'false';
  const query = new URLSearchParams(params);
  return {
    ...(others as unknown as ClientOptions),
    apiUrls: apiUrls?.match(/[^\s,]+/g) ?? [],
    params: { ...Object.fromEntries(query), resource: query.getAll('resource') },
    onEvent: wantsDebug ? printEvent : undefined,
  };
}

function printEvent(event: ClientEvent): void {
  console.info(`silent-token: ${event.type}`, event);
}
