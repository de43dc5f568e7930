import { RESULT_PREFIX } from '../../../protocol/index.js';
import type { Session } from '../types.js';

/** The members of a sign-in's result. */
export type SignInResult = Record<string, string | undefined>;

/** What the page keeps while the user is away. None of it is a token. */
export interface Attempt {
  state: string;
  verifier: string;
  /** What the sign-in asked for. */
  query: string;
  prompt?: string;
  startedAt: number;
}

/** Turns a result into a session. */
export type Finish = (attempt: Attempt, result: SignInResult) => Promise<Session>;

/** What a popup and a redirect both do. */
export interface Steps {
  startUrl: (attempt: Attempt, returnUrl?: string) => Promise<string>;
  /** See `findLanding`. */
  landingFor: (url: string) => Promise<string | undefined>;
  finish: Finish;
}

/** Carries a popup's result to its page, where the popup has lost its opener. */
export const RESULT_CHANNEL = 'silent-token';

/** Reads a message or a fragment; `undefined` if it is somebody else's. */
export function readResult(text: unknown): SignInResult | undefined {
  return typeof text === 'string' && text.startsWith(RESULT_PREFIX)
    ? Object.fromEntries(new URLSearchParams(text))
    : undefined;
}
