import { base64url, importJWK } from 'jose';
import { isKeySet, type Fields } from '../../protocol/index.js';
import type { Probe, Report } from './probe.js';

const BY_CURVE: Fields = { 'P-256': 'ES256', 'P-384': 'ES384', 'P-521': 'ES512', Ed25519: 'EdDSA' };
const MIN_RSA_BITS = 2048;

function algorithmOf({ kty, crv, use = 'sig', key_ops: operations }: Fields): string | undefined {
  const verifies = use === 'sig' && (!Array.isArray(operations) || operations.includes('verify'));
  return verifies
    ? kty === 'RSA'
      ? 'RS256'
      : (BY_CURVE[String(crv)] as string | undefined)
    : undefined;
}

/** Node reads a modulus that browsers refuse (RFC 7518 6.3.1.1). */
function findModulusFlaw(modulus: unknown): string | undefined {
  if (typeof modulus !== 'string' || !/^[\w-]+$/.test(modulus) || modulus.length % 4 === 1) {
    return 'its modulus is not in base64url without padding';
  }
  const bytes = base64url.decode(modulus);
  if (bytes[0] === 0) return 'its modulus begins with a zero byte';
  if (bytes.length * 8 < MIN_RSA_BITS) return `its modulus has ${bytes.length * 8} bits`;
  if (!((bytes.at(-1) ?? 0) % 2)) return 'its modulus is even';
}

/** Why a browser could not verify with this signing key. */
async function findFlaw(key: Fields): Promise<string | undefined> {
  const flaw = key.kty === 'RSA' && findModulusFlaw(key.n);
  if (flaw) return flaw;
  const imported = await importJWK({ ...key, key_ops: undefined }, algorithmOf(key)).catch(
    () => {},
  );
  if (!imported || imported instanceof Uint8Array) return 'it is malformed';
  if (imported.type !== 'public') return 'it is a private key';
  const bits = (imported.algorithm as Partial<RsaKeyAlgorithm>).modulusLength ?? Infinity;
  if (bits < MIN_RSA_BITS) return `its modulus has ${bits} bits`;
}

export async function checkKeys(
  url: URL,
  { fields, summary }: Probe,
  report: Report,
): Promise<void> {
  const keys = (isKeySet(fields) ? fields.keys : []).filter(algorithmOf);
  const flaws = (await Promise.all(keys.map(findFlaw))).flatMap((flaw, index) =>
    flaw ? `the key ${JSON.stringify(keys[index]?.kid ?? index)} is unusable: ${flaw}` : [],
  );
  if (keys.length && !flaws.length)
    return report('pass', 'keys', `${keys.length} for signing, at ${url.href}`);
  report(
    flaws.length < keys.length ? 'warn' : 'fail',
    'keys',
    flaws.join('; ') || `${url.href} ${summary}, and no usable signing key`,
    'Have the provider sign with RSA (2048 bits or more), ECDSA or Ed25519, and publish the key.',
  );
}
