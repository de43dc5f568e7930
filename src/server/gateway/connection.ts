import { jsonReply, type Reply } from '../shared/index.js';
import type { Tools } from '../service/index.js';
import type { GatewayConfig } from './config.js';
import { lenientTransport, quickTransport, type Transport } from './transport.js';

/** How a connection that has gone away shows, and undici's word for an interim reply. */
const CONNECTION_LOST = /^(ECONNRESET|EPIPE|UND_ERR_SOCKET)$/;

/** The only way out of the gateway. Its idle connections close by themselves. */
export interface Connection {
  timeoutMs: number;
  dispatch: Transport;
  /** Logs a failure, and returns the 502 or 504 that stands in for the provider's reply. */
  report: (error: Error) => Reply;
}

export function connect(config: GatewayConfig, { log, observer }: Tools): Connection {
  const quick = quickTransport(config);
  const lenient = lenientTransport(config, false);
  const fresh = lenientTransport(config, true);

  const dispatch: Transport = (request, listener) => {
    const startedAt = performance.now();
    // RFC 9110 9.2.1 and 9.2.2. Anything else goes by the transport that needs no second try.
    let repeatable = request.body === null && /^(GET|HEAD|OPTIONS)$/.test(request.method);
    let answered = false;
    const watching = {
      ...listener,
      onHead(status: number, statusText: string, headers: string[]): void {
        answered = true;
        observer.providerCall(status, startedAt);
        listener.onHead(status, statusText, headers);
      },
      onError(error: NodeJS.ErrnoException): void {
        if (repeatable && !answered && CONNECTION_LOST.test(error.code ?? '')) {
          repeatable = false;
          return fresh(request, watching);
        }
        if (!answered) observer.providerCall(undefined, startedAt);
        listener.onError(error);
      },
    };
    (repeatable ? quick : lenient)(request, watching);
  };

  return {
    timeoutMs: config.upstreamTimeoutMs,
    dispatch,
    report({ code, name }: NodeJS.ErrnoException) {
      // The message is not logged: it may quote the request.
      log(`The request to the provider failed (${code ?? name}).`);
      const late = /TIME(D_?)?OUT/.test(code ?? '');
      return jsonReply(late ? 504 : 502, {
        error: 'temporarily_unavailable',
        error_description: `The provider ${late ? 'did not answer in time' : 'could not be reached'}.`,
      });
    },
  };
}
