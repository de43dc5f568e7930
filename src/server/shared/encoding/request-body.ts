import { withinMs } from '../deadline.js';
import { isStream, readBody, type Body, type Bytes } from '../http/message.js';

/** A browser sends a form along with its headers, so this leaves room for a poor network. */
const BODY_TIMEOUT_MS = 10_000;

/** Why there is no body. Both are the caller's doing, and so no cause for an alarm. */
export type BodyFault = 'tooLarge' | 'incomplete';

/** It keeps no list of chunks, since a body that comes byte by byte would take a hundred times its size. */
async function collect(
  reader: ReadableStreamDefaultReader<Uint8Array>,
  limit: number,
): Promise<Bytes | BodyFault> {
  let bytes = new Uint8Array(0);
  let size = 0;
  for (let chunk; (chunk = (await reader.read()).value); size += chunk.length) {
    if (size + chunk.length > limit) return 'tooLarge';
    if (size + chunk.length > bytes.length) {
      const larger = new Uint8Array(Math.min(2 * size + chunk.length, limit));
      larger.set(bytes);
      bytes = larger;
    }
    bytes.set(chunk, size);
  }
  return size === bytes.length ? bytes : bytes.slice(0, size);
}

/** A request's body whole, unless it passes `limit` bytes, is broken off or takes too long. */
export async function readRequestBody(body: Body, limit: number): Promise<Bytes | BodyFault> {
  if (!isStream(body)) return (await readBody(body, limit)) ?? 'tooLarge';
  const reader = body.getReader();
  const incomplete = (): BodyFault => 'incomplete';
  const result = await withinMs(
    collect(reader, limit).catch(incomplete),
    BODY_TIMEOUT_MS,
    incomplete,
  );
  if (typeof result === 'string') reader.cancel().catch(() => {});
  return result;
}
