import {
  createDecryptedCache,
  createCipher,
  readPositive,
  readSecrets,
  readSite,
  readTexts,
  refuseOption,
  type DecryptedCache,
  type Cipher,
  type Site,
  type SiteOptions,
} from '../../shared/index.js';
import type { Copy, Ticket } from './formats.js';

/** Options of `sessionHandoff`. Give it those of `jsonResponseMode`, and these. */
export interface SessionHandoffOptions extends SiteOptions {
  /** Turns the hand-off on. Without it `signIn()` is a plain login. */
  handoff?: {
    /** The names of the provider's session cookies. A name may end in `*`. */
    cookies: readonly string[];
    /** How long a hand-off lasts from the sign-in at most; 28800 by default. */
    maxAgeSeconds?: number;
    /** Keeps a hand-off when the browser closes, although the provider's cookie may end then. */
    persistent?: boolean;
  };
  /** 32 characters or more. Of several, in an array or between commas, the first encrypts, and all are tried to decrypt. */
  secret?: string | readonly string[];
}

export interface Handoff {
  cookieNames: readonly string[];
  maxAgeSeconds: number;
  persistent: boolean;
  tickets: Cipher<Ticket>;
  copies: Cipher<Copy>;
  decryptedCopies: DecryptedCache<Copy>;
}

/** `SessionHandoffOptions`, checked. */
export interface Settings extends Site {
  handoff?: Handoff;
}

/** Settings with the hand-off on. */
export type HandoffSettings = Required<Pick<Settings, 'handoff'>> & Site;

export function hasHandoff(settings: Settings): settings is HandoffSettings {
  return settings.handoff !== undefined;
}

export function readSettings(options: SessionHandoffOptions): Settings {
  return { ...readSite(options), handoff: readHandoff(options) };
}

function readHandoff({ handoff, secret }: SessionHandoffOptions): Handoff | undefined {
  if (handoff === undefined) {
    return secret === undefined
      ? undefined
      : refuseOption(
          'handoff',
          'set when secret is set. Leave both out if you do not want the hand-off',
        );
  }
  const cookieNames = readTexts(handoff?.cookies);
  if (!cookieNames.length || !cookieNames.every((name) => /^[!-:<>-~]+$/.test(name))) {
    refuseOption(
      'handoff.cookies',
      `the names of the provider's session cookies, such as ["_session"]`,
    );
  }
  const { persistent = false } = handoff;
  if (typeof persistent !== 'boolean') refuseOption('handoff.persistent', 'true or false');
  const secrets = readSecrets(secret);
  const copies = createCipher<Copy>(secrets, 'cookie');
  return {
    cookieNames,
    maxAgeSeconds: readPositive('handoff.maxAgeSeconds', handoff.maxAgeSeconds ?? 28_800),
    persistent,
    tickets: createCipher(secrets, 'ticket'),
    copies,
    decryptedCopies: createDecryptedCache(copies, { maxBytes: 20 * 2 ** 20, maxLength: 2048 }),
  };
}
