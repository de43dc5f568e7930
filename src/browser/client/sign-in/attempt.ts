import { PROMPTS, randomValue, RESULT_PREFIX } from '../../../protocol/index.js';
import { readChoice, type Config } from '../config.js';
import { buildQuery } from '../exchange/query.js';
import type { SignInOptions } from '../types.js';

/** An attempt is what the page keeps while the user is away to log in. None of it is a token. */
export interface Attempt {
  /** This is OAuth's `state`, by which the page recognises the result of its own attempt. */
  state: string;
  /** With this PKCE verifier, the page proves that the ticket is its own. */
  verifier: string;
  query: string;
  prompt?: string;
  startedAt: number;
}

/** In storage, an attempt also has the `clientKey` of the client that began it. */
export interface StoredAttempt extends Attempt {
  owner: string;
}

/** The server sends the page this result at the end of the login. */
export type SignInResult = {
  state?: string;
  ticket?: string;
  error?: string;
  error_description?: string;
  /** The oldest servers send no version, and they ignore `prompt`. */
  version?: string;
  /** A popup adds this when it goes to a return page. */
  popup?: string;
};

/** A return page passes a popup's result on over this channel, if the popup has lost its opener. */
export const RESULT_CHANNEL = 'silent-token';

export function createAttempt(config: Config, options: SignInOptions): Attempt {
  return {
    query: buildQuery(config, options),
    prompt: options.prompt && readChoice('prompt', options.prompt, PROMPTS),
    state: randomValue(),
    verifier: randomValue(),
    startedAt: Date.now(),
  };
}

/** Two calls of `signIn()` may share a result only if this is true. */
export function asksForTheSame(one: Attempt, other: Attempt): boolean {
  return one.query === other.query && one.prompt === other.prompt;
}

/** Reads a message or a URL's fragment. It gives `undefined` if the text is somebody else's. */
export function readResult(text: unknown): SignInResult | undefined {
  if (typeof text !== 'string' || !text.startsWith(RESULT_PREFIX)) return undefined;
  return Object.fromEntries(new URLSearchParams(text));
}
