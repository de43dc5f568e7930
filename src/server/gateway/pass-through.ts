import { STATUS_CODES, type ServerResponse } from 'node:http';
import { sendReply } from '../adapters/index.js';
import type { Annotate } from '../json-mode/index.js';
import type { Handling } from '../service/index.js';
import type { Connection } from './connection.js';
import { headersForCaller, valuesIn } from './headers.js';
import { failure, type Control } from './transport.js';

/** Streams a request upstream, and its reply back. */
export function passThrough(
  connection: Connection,
  { request, response }: Handling,
  annotate?: Annotate,
): void {
  const { url: path = '/', method = 'GET', rawHeaders, headers } = request;
  const hasBody = headers['transfer-encoding'] ?? Number(headers['content-length']);

  let control: Control | undefined;
  response.on('close', () => {
    if (!response.writableEnded) control?.abort(failure('CALLER_LEFT'));
  });

  // The head is held back until the body begins, so that a reset before then is still a clean 502.
  let head: [status: number, reason: string | undefined, headers: string[]];
  const begun = (): ServerResponse =>
    response.headersSent ? response : response.writeHead(...head);

  connection.dispatch(
    { path, method, headers: rawHeaders, body: hasBody ? request : null },
    {
      onStart(controller) {
        control = controller;
        if (response.destroyed) controller.abort(failure('CALLER_LEFT'));
      },
      onHead(status, statusText, raw) {
        const reason = /^[ -~]+$/.test(statusText) ? statusText : STATUS_CODES[status];
        head = [status, reason, headersForCaller(raw)];
        for (const note of annotate?.(valuesIn(raw, 'set-cookie')) ?? [])
          head[2].push('Set-Cookie', note);
        // A 304 has no body, but undici fails on the Content-Length that it may have (RFC 9110 8.6).
        if (status === 304) begun().end();
        else if (valuesIn(raw, 'content-type')[0]?.includes('text/event-stream'))
          begun().flushHeaders();
      },
      onData(chunk) {
        if (begun().write(chunk)) return;
        control?.pause();
        response.once('drain', () => control?.resume());
      },
      onEnd: () => void begun().end(),
      onError(error) {
        if (request.socket.destroyed || response.destroyed || response.writableEnded) return;
        // While the body is read as fast as it comes, a timeout is the caller's fault and not the provider's.
        const isCallerSlow =
          !request.complete && request.readableFlowing && error.message === 'TIMEOUT';
        const reply = isCallerSlow
          ? { status: 408, headers: [], body: null }
          : connection.report(error);
        // Once begun, only a broken connection can tell the caller that the reply is not whole.
        if (response.headersSent) response.destroy();
        else void sendReply(reply, response);
      },
    },
  );
}
