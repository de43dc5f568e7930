import type { Fields } from '../../../protocol/index.js';
import type { Fault } from '../request-record.js';

/** An OAuth error (RFC 6749 4.1.2.1). */
export type OAuthError = { error: string; error_description?: string };

interface SideEffects {
  setCookies?: string[];
  /** Whether the server keeps something for this page that `signOut()` must undo. */
  handedOff?: boolean;
  /** Tells the page that its cookies may not do, and that the server takes a device key. */
  wantsDeviceKey?: boolean;
}

/** The members that the page gets. */
export interface Granted extends SideEffects {
  granted: Fields;
  /** The record's `outcome`, where the page gets no token or sign-in. */
  recordedAs?: 'signed_out' | 'return_page';
}

export interface Refused extends SideEffects {
  status: number;
  refused: OAuthError;
  /** For the request's record, where the page may not know it. */
  trueReason?: string;
  /** For the request's record. */
  fault?: Fault;
  /** For a 503, where it is known how long the cause will last. */
  retryAfterSeconds?: number;
}

/** How a page's request ends. */
export type Outcome = Granted | Refused;

export function refuse(status: number, error: string, description?: string): Refused {
  return { status, refused: { error, error_description: description } };
}

export function isRefused(value: object): value is Refused {
  return 'refused' in value;
}

export function invalidRequest(description: string): OAuthError {
  return { error: 'invalid_request', error_description: description };
}
