import { base64url } from 'jose';
import { decodeText } from '../../../protocol/index.js';
import type { Access } from '../sessions/grant.js';
import { scopesIn } from '../settings.js';

const VERIFIER_LENGTH = 43;

/** What the browser keeps for the broker, in the attempt's cookie, during the provider's login. */
export interface Memo {
  /** The login's PKCE verifier. */
  verifier: string;
  /** See `LoginOrder`. */
  begunAfter: number;
  /** What the login asks the provider for. One that an older release began does not say. */
  asked?: Access;
}

export function writeMemo({ verifier, begunAfter, asked }: Required<Memo>): string {
  const lines = [begunAfter, asked.scopes.join(' '), ...asked.resources];
  return verifier + base64url.encode(lines.join('\n'));
}

export function readMemo(text = ''): Memo | undefined {
  if (!/^[\w-]+$/.test(text) || text.length < VERIFIER_LENGTH) return;
  const verifier = text.slice(0, VERIFIER_LENGTH);
  try {
    const lines = decodeText(base64url.decode(text.slice(VERIFIER_LENGTH))).split('\n');
    const [stamp = '', scope, ...resources] = lines;
    const asked = scope ? { scopes: scopesIn(scope), resources } : undefined;
    return /^\d{0,15}$/.test(stamp) ? { verifier, begunAfter: Number(stamp), asked } : undefined;
  } catch {
    return;
  }
}
