import { pino, type Logger } from 'pino';
import { pathOf } from '../adapters/index.js';
import { toRequestRecord } from '../shared/index.js';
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

export function logRequest(
  log: Logger,
  { request: { method = '', url = '' }, response, id, about }: Handling,
  ms: number,
): void {
  const status = response.writableEnded ? response.statusCode : 'aborted';
  log.info(toRequestRecord({ id, method, path: pathOf(url), status, ms }, about), 'request');
}
