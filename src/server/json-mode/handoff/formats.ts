import type { Jar } from './jar.js';

/** The provider's session, as one site keeps it in the browser. */
export interface Copy extends Jar {
  /** The sign-in, in seconds since the epoch. Encrypting it again never moves it. */
  iat: number;
  /** Whether the browser's own session cookies have been seen to reach this site. */
  arrives?: boolean;
}

/** Carries the provider's session from the popup to the page's POST. */
export interface Ticket extends Jar {
  iat: number;
  challenge: string;
  /** The provider ends a session's id with each use, so no copy can work. */
  uncopyable?: boolean;
}
