import { pino, type Logger } from 'pino';
import { pathOf } from '../adapters/index.js';
import { maskTokens } from '../shared/index.js';
import { openOutput } from './output.js';
import type { Handling } from './product.js';

/** JSON lines on standard output. Those that it cannot take are dropped, and their number is logged. */
export function createLog(): Logger {
  const output = openOutput((dropped) =>
    log.warn({ dropped }, 'log lines were dropped, because standard output did not take them'),
  );
  const log: Logger = pino({ formatters: { level: (level) => ({ level }) } }, output);
  return log;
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
