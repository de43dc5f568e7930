import { currentOrigin } from '../protocol/index.js';
import { fail } from './errors.js';

/** The page's origin. Throws where a token could not be requested or verified. */
export function requirePage(): string {
  if (!globalThis.crypto?.subtle) {
    fail('unsupported_environment', 'Tokens cannot be verified without WebCrypto. Use HTTPS.');
  }
  return (
    currentOrigin() ??
    fail(
      'unsupported_environment',
      'There is no page origin. Call this in a browser, not from a file or a sandboxed frame.',
    )
  );
}
