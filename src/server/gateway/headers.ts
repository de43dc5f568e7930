import type { Handling } from '../service/index.js';

/** RFC 9110 7.6.1, and the ones that are treated so by custom. */
const HOP_BY_HOP =
  /^(connection|keep-alive|proxy-(authenticate|authorization|connection)|te|trailer|transfer-encoding|upgrade)$/;

/**
 * Headers from which some framework learns its own address. That comes from publicUrl alone. CGI
 * and its heirs read an underscore as a dash.
 */
const OWN_ADDRESS =
  /^(host|forwarded|front.end.https|cf.visitor|cloudfront.forwarded.proto|script.name|x.(host|scheme|url.scheme|script.name|arr.ssl|http.host.override|rewrite.url|(envoy.)?original.(url|uri|path|host|proto|prefix)|forwarded.(for|host|server|proto|protocol|scheme|ssl|port|prefix|path|uri|url|context|script.name)))$/;

function isNotForUpstream(name: string): boolean {
  // Node has answered `Expect` already.
  return (
    HOP_BY_HOP.test(name) || OWN_ADDRESS.test(name) || name === 'expect' || name === 'x-request-id'
  );
}

/** The values of one header in a flat list of names and values. */
export function valuesIn(raw: string[], wanted: string): string[] {
  const values: string[] = [];
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index] as string;
    if (name.length === wanted.length && name.toLowerCase() === wanted)
      values.push(raw[index + 1] as string);
  }
  return values;
}

/** Adds to `kept` all headers but those that `isDropped`, and those that `Connection` names. */
function without(raw: string[], isDropped: (name: string) => boolean, kept: string[]): string[] {
  const alsoDropped = valuesIn(raw, 'connection')
    .join()
    .toLowerCase()
    .split(/\s*,\s*/);
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index] as string;
    const lower = name.toLowerCase();
    if (!isDropped(lower) && !alsoDropped.includes(lower))
      kept.push(name, raw[index + 1] as string);
  }
  return kept;
}

/** Tells the provider its public address. */
export function publicAddress({ host, protocol, port }: URL): string[] {
  const scheme = protocol.slice(0, -1);
  const headers = {
    Host: host,
    'X-Forwarded-Host': host,
    'X-Forwarded-Proto': scheme,
    'X-Forwarded-Port': port || (scheme === 'https' ? '443' : '80'),
  };
  return Object.entries(headers).flat();
}

export function headersForUpstream({ request, id }: Handling, address: string[]): string[] {
  const { rawHeaders, headers, socket } = request;
  const callers = [headers['x-forwarded-for'], socket.remoteAddress].filter(Boolean).join(', ');
  return without(rawHeaders, isNotForUpstream, [
    ...address,
    'X-Forwarded-For',
    callers,
    'X-Request-Id',
    id,
  ]);
}

export function headersForCaller(raw: string[]): string[] {
  const kept = without(raw, (name) => HOP_BY_HOP.test(name), []);
  // Node re-encodes a Content-Disposition that follows Content-Length, so that one goes last.
  const at = kept.findIndex((text, index) => index % 2 === 0 && /^content-length$/i.test(text));
  if (at >= 0) kept.push(...kept.splice(at, 2));
  return kept;
}

/** A flat list of names and values as pairs, with the names in lower case. */
export function toPairs(raw: string[]): [string, string][] {
  const pairs: [string, string][] = [];
  for (let index = 0; index < raw.length; index += 2) {
    pairs.push([(raw[index] as string).toLowerCase(), raw[index + 1] as string]);
  }
  return pairs;
}
