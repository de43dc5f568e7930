import { base64url } from 'jose';
import * as v from 'valibot';
import { decodeText, parseObject } from '../../../../protocol/index.js';

const VERIFIER_LENGTH = 43;

const DETAILS = v.object({
  /** See `LoginOrder`. */
  begunAfter: v.optional(v.number(), 0),
  /** What the login asks the provider for. One that an older release began does not say. */
  asked: v.optional(v.object({ scopes: v.array(v.string()), resources: v.array(v.string()) })),
  /** If the login is for a client's own grant: the id of the session that is to hold it. */
  forSession: v.optional(v.string()),
  /** Whether this sign-in has started over once, because the provider had another user. */
  startedOver: v.optional(v.boolean()),
});

/** What the browser keeps for the broker, in the attempt's cookie, during the provider's login. */
export interface Memo extends v.InferOutput<typeof DETAILS> {
  /** The login's PKCE verifier. */
  verifier: string;
}

export function writeMemo({ verifier, ...details }: Memo): string {
  return verifier + base64url.encode(JSON.stringify(details));
}

export function readMemo(text = ''): Memo | undefined {
  if (!/^[\w-]+$/.test(text) || text.length < VERIFIER_LENGTH) return;
  try {
    const json = decodeText(base64url.decode(text.slice(VERIFIER_LENGTH)));
    return {
      ...v.parse(DETAILS, parseObject(json || '{}')),
      verifier: text.slice(0, VERIFIER_LENGTH),
    };
  } catch {
    return;
  }
}
