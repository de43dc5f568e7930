import { compactDecrypt, EncryptJWT, type JWTPayload } from 'jose';
import { nowInSeconds } from '../../protocol/index.js';
import { refuseOption, readTexts } from './options.js';

const MIN_SECRET_LENGTH = 32;
const ALGORITHMS = { keyManagementAlgorithms: ['dir'], contentEncryptionAlgorithms: ['A256GCM'] };
const decoder = new TextDecoder();

/** A value that one of our secrets encrypted. */
export interface Decrypted<Claims> {
  claims: Claims & JWTPayload;
  version: unknown;
  /** Whether it should be encrypted again, so that the older secret can go. */
  byOlderSecret: boolean;
}

/** The same value, with its claims still as text. */
export interface Opened extends Omit<Decrypted<unknown>, 'claims'> {
  json: string;
}

/** Encrypts claims as JWEs for one purpose. The first secret encrypts, and all decrypt. */
export interface Cipher<Claims> {
  encrypt: (claims: Claims & JWTPayload, version: number) => Promise<string>;
  /** `undefined` for a value that is damaged, or was encrypted for another purpose. */
  decrypt: (encrypted: string) => Promise<Decrypted<Claims> | 'expired' | undefined>;
  /** The costly half of `decrypt`, for a cache. `readOpened` is the other half. */
  open: (encrypted: string) => Promise<Opened | undefined>;
}

/** Parses the claims afresh, so that no two callers share an object. */
export function readOpened<Claims>({
  json,
  version,
  byOlderSecret,
}: Opened): Decrypted<Claims> | 'expired' {
  const claims = JSON.parse(json) as Claims & JWTPayload;
  // RFC 7519 4.1.4
  const isValid = claims.exp === undefined || nowInSeconds() < claims.exp;
  return isValid ? { claims, version, byOlderSecret } : 'expired';
}

export function readSecrets(secret: unknown): string[] {
  const secrets = readTexts(typeof secret === 'string' ? secret.split(',') : secret);
  if (!secrets.length || secrets.some((value) => value.length < MIN_SECRET_LENGTH)) {
    refuseOption(
      'secret',
      `${MIN_SECRET_LENGTH} characters or more; commas separate several. Make one with: openssl rand -base64 32`,
    );
  }
  return secrets;
}

async function deriveKey(secret: string, purpose: string): Promise<CryptoKey> {
  const bytes = (text: string): BufferSource => new TextEncoder().encode(text);
  const material = await crypto.subtle.importKey('raw', bytes(secret), 'HKDF', false, [
    'deriveKey',
  ]);
  return crypto.subtle.deriveKey(
    { name: 'HKDF', hash: 'SHA-256', salt: bytes(''), info: bytes(`silent-token ${purpose}`) },
    material,
    { name: 'AES-GCM', length: 256 },
    false,
    ['encrypt', 'decrypt'],
  );
}

/** Each purpose has a key of its own, so a ticket is no cookie and a cookie no ticket. */
export function createCipher<Claims>(secrets: readonly string[], purpose: string): Cipher<Claims> {
  let derived: Promise<CryptoKey[]> | undefined;
  const keys = (): Promise<CryptoKey[]> =>
    (derived ??= Promise.all(secrets.map((secret) => deriveKey(secret, purpose))));

  async function open(encrypted: string): Promise<Opened | undefined> {
    for (const [index, key] of (await keys()).entries()) {
      try {
        const { plaintext, protectedHeader } = await compactDecrypt(encrypted, key, ALGORITHMS);
        const json = decoder.decode(plaintext);
        return { json, version: protectedHeader.v, byOlderSecret: index > 0 };
      } catch {
        // Another secret may have encrypted it.
      }
    }
  }

  return {
    open,

    async encrypt(claims, version) {
      const [key] = await keys();
      return new EncryptJWT(claims)
        .setProtectedHeader({ alg: 'dir', enc: 'A256GCM', v: version })
        .encrypt(key as CryptoKey);
    },

    async decrypt(encrypted) {
      const opened = await open(encrypted);
      return opened && readOpened<Claims>(opened);
    },
  };
}
