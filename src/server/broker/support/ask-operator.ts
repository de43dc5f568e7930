import { withinMs, type Fault } from '../../shared/index.js';
import { describeFailure, Outage } from './outage.js';

/** Calls a function of the operator's. If it throws, or takes half of `timeoutMs`, that is an `Outage`. */
export function askOperator(
  { name, fault, timeoutMs }: { name: string; fault: Fault; timeoutMs: number },
  ask: () => unknown,
): Promise<unknown> {
  const limitMs = Math.ceil(timeoutMs / 2);
  const answer = Promise.resolve()
    .then(ask)
    .catch((error: unknown) => {
      throw new Outage(fault, 503, `The broker's ${name} failed.`, {
        detail: describeFailure(error),
      });
    });
  return withinMs(answer, limitMs, () => {
    throw new Outage(fault, 504, `The broker's ${name} took over ${limitMs} ms.`);
  });
}
