import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Annotate } from '../../json-mode/index.js';

type Pair = [name: string, value: unknown];

/** `writeHead` takes an object, a flat list, or a list of pairs. */
function toPairs(headers: object): Pair[] {
  if (!Array.isArray(headers)) return Object.entries(headers);
  if (Array.isArray(headers[0])) return headers as Pair[];
  return headers.flatMap((name: string, index): Pair[] =>
    index % 2 ? [] : [[name, headers[index + 1]]],
  );
}

/** Adds to the cookies that the provider sets on this one response. Node calls `writeHead` for every reply. */
export function annotateHead(response: ServerResponse, annotate: Annotate): void {
  const writeHead = response.writeHead.bind(response) as (...args: unknown[]) => ServerResponse;
  response.writeHead = (status: number, ...rest: unknown[]) => {
    const given = toPairs(
      rest.find((item): item is OutgoingHttpHeaders => !!item && typeof item === 'object') ?? {},
    );
    const inGiven = given.filter(([name]) => /^set-cookie$/i.test(name)).map(([, value]) => value);
    const set = (inGiven.length ? inGiven : [response.getHeader('set-cookie') ?? []])
      .flat()
      .map(String);
    const notes = annotate(set);
    if (!notes.length) return writeHead(status, ...rest);

    for (const [name] of given) response.removeHeader(name);
    for (const [name, value] of given) response.appendHeader(name, value as string);
    response.appendHeader('set-cookie', notes);
    return writeHead(status, ...rest.filter((item) => typeof item === 'string'));
  };
}
