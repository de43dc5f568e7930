import { destination, pino, type Logger } from 'pino';
import { pathOf } from '../adapters/index.js';
import { maskTokens } from '../shared/index.js';
import type { Handling } from './product.js';

/** JSON lines on standard output, written in batches: ten times a second at least, and at exit. */
export function createLog(): Logger {
  const output = destination({ sync: true, minLength: 8192, periodicFlush: 100 });
  // A log on a full disk must not take the server down.
  output.on('error', () => {});
  process.once('exit', () => output.flushSync());
  return pino({ formatters: { level: (level) => ({ level }) } }, output);
}

/** Providers put session ids in paths too, so only segments that are plain words are logged. */
function maskedPath(target: string): string {
  return pathOf(target)
    .split('/', 12)
    .map((segment) => (/^[A-Z]?[a-z._-]{0,20}\d?$/.test(segment) ? segment : '*'))
    .join('/');
}

/** A provider's description may quote the token or the code that it refuses. */
function masked(text: string | undefined): string | undefined {
  return text && maskTokens(text.slice(0, 4000)).slice(0, 400);
}

export function logRequest(
  log: Logger,
  { request, response, id, about }: Handling,
  ms: number,
): void {
  log.info(
    {
      id,
      method: request.method,
      path: maskedPath(request.url ?? ''),
      status: response.writableEnded ? response.statusCode : 'aborted',
      ms: Math.round(ms),
      client: about?.client?.slice(0, 100),
      origin: about?.origin?.slice(0, 200),
      outcome: about?.outcome === 'granted' ? about.outcome : masked(about?.outcome),
      reason: masked(about?.reason),
      cookiesBlocked: about?.cookiesBlocked,
    },
    'request',
  );
}
