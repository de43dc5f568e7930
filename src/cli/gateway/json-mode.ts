import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import {
  answerJsonRequest,
  OUR_PREFIX,
  type AskProvider,
  type Site,
} from '../../server/exchange/index.js';
import type { Connection } from './connection.js';
import { toPairs } from './headers.js';
import { collect, targetOf } from './whole-reply.js';

/**
 * Serves the JSON mode by `jsonResponseMode`'s own rules, without making a `Request`. One with a
 * hand-off cookie goes to `throughMiddleware`.
 */
export function createJsonMode(
  site: Site,
  upstream: Connection,
  throughMiddleware: RequestListener,
): RequestListener {
  const ask: AskProvider = async (url, sent) => {
    const { status, headers } = await collect(upstream, {
      path: targetOf(url),
      method: 'GET',
      headers: sent,
    });
    const valuesOf = (wanted: string): string[] =>
      headers.filter(([name]) => name === wanted).map(([, value]) => value);
    return { status, location: valuesOf('location')[0], setCookies: valuesOf('set-cookie') };
  };

  async function serve(
    { method = '', url = '', rawHeaders }: IncomingMessage,
    response: ServerResponse,
  ): Promise<void> {
    const headers = new Map<string, string>();
    for (const [name, value] of toPairs(rawHeaders)) {
      const before = headers.get(name);
      headers.set(
        name,
        before === undefined ? value : before + (name === 'cookie' ? '; ' : ', ') + value,
      );
    }
    const reply = await answerJsonRequest(site, { method, headers }, queryOf(url), ask);
    reply.headers.push(['content-length', `${Buffer.byteLength(reply.text)}`]);
    response.writeHead(reply.status, reply.headers).end(reply.text);
  }

  return (request, response) => {
    if (request.headers.cookie?.includes(OUR_PREFIX)) throughMiddleware(request, response);
    else serve(request, response).catch(() => response.destroy());
  };
}

export function queryOf(target: string): URLSearchParams {
  const start = target.indexOf('?');
  return new URLSearchParams(start < 0 ? '' : target.slice(start));
}
