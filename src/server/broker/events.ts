import {
  logToConsole,
  refuseOption,
  requestIdFrom,
  toRequestRecord,
  type Call,
  type Reply,
} from '../shared/index.js';
import type { BrokerEvent, BrokerOptions } from './config/options.js';
import type { Settings } from './config/settings.js';
import { describeFailure } from './support/outage.js';
import { createWarn } from './support/warn.js';

/** What the command's log is to a broker in the operator's own server. */
export interface Events {
  log: Settings['log'];
  /** Answers a request, and tells `onEvent` how it ended. */
  recording: (call: Call, answer: () => Promise<Reply>) => Promise<Reply>;
}

export function createEvents({ log, onEvent }: Pick<BrokerOptions, 'log' | 'onEvent'>): Events {
  const write = log ?? logToConsole;
  if (onEvent === undefined)
    return { log: (message) => write(message), recording: (_, answer) => answer() };
  if (typeof onEvent !== 'function') refuseOption('onEvent', 'a function');

  const warn = createWarn(write);
  /** A logger that fails must not fail a request. */
  const emit = async (event: BrokerEvent): Promise<void> => {
    try {
      await onEvent(event);
    } catch (error) {
      warn(`onEvent failed. ${describeFailure(error)}`);
    }
  };
  return {
    log(message, subject) {
      write(message);
      void emit({ type: 'message', message, ...subject });
    },
    async recording({ method, path, headers }, answer) {
      const id = requestIdFrom(headers.get('x-request-id'));
      const startedAt = performance.now();
      const record = ({ status, about }: Pick<Reply, 'status' | 'about'>): void => {
        const ms = performance.now() - startedAt;
        void emit({ type: 'request', ...toRequestRecord({ id, method, path, status, ms }, about) });
      };
      const reply = await answer().catch((error: unknown) => {
        record({
          status: 500,
          about: { outcome: 'server_error', fault: 'broker', reason: describeFailure(error) },
        });
        throw error;
      });
      record(reply);
      if (reply.about) reply.headers.push(['x-request-id', id]);
      return reply;
    },
  };
}
