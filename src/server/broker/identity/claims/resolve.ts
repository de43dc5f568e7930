import { isFields, type Fields } from '../../../../protocol/index.js';
import type { Log } from '../../../shared/index.js';
import { belongsToProtocol, only } from '../../config/claim-names.js';
import type { Settings } from '../../config/settings.js';
import { askOperator } from '../../support/ask-operator.js';
import { Outage } from '../../support/outage.js';

const FLAGS = ['email_verified', 'phone_number_verified'];

/** Cognito sends these as text, and the text "false" is true to most programs. */
function asFlag(value: unknown): boolean {
  return String(value).trim().toLowerCase() === 'true';
}

function withFlags(claims: Fields): Fields {
  const untyped = FLAGS.filter((name) => name in claims && typeof claims[name] !== 'boolean');
  return untyped.reduce((typed, name) => ({ ...typed, [name]: asFlag(claims[name]) }), claims);
}

function valueAt(claims: Fields, path: string[]): unknown {
  return path.reduce<unknown>(
    (value, step) => (isFields(value) && Object.hasOwn(value, step) ? value[step] : undefined),
    claims,
  );
}

/** The provider's claims, under the names of `provider.claims` too. */
export function withNames({ claimPaths }: Settings, claims: Fields): Fields {
  const typed = withFlags(claims);
  if (!claimPaths.size) return typed;
  const named = { ...typed };
  for (const [name, path] of claimPaths) {
    named[name] = valueAt(typed, path);
    if (named[name] === undefined) delete named[name];
  }
  return withFlags(named);
}

/** All that can go into one client's tokens. Throws an `Outage` if `addClaims` fails or is late. */
export async function resolveClaims(
  { settings, warn }: { settings: Settings; warn: Log },
  sub: string,
  clientId: string,
  providersClaims: Fields,
): Promise<Fields> {
  const { addClaims, timeoutMs } = settings;
  const claims = withNames(settings, providersClaims);
  if (!addClaims) return claims;

  const added =
    (await askOperator({ name: 'addClaims', fault: 'addClaims', timeoutMs }, () =>
      addClaims({ sub, clientId, claims: structuredClone(claims) }),
    )) ?? {};
  if (!isFields(added))
    throw new Outage('addClaims', 503, "The broker's addClaims must return an object.");

  const reserved = Object.keys(added).find(belongsToProtocol);
  if (reserved)
    warn(`addClaims returned "${reserved}", which belongs to the protocol. It is left out.`);
  return { ...claims, ...only(added, (name) => !belongsToProtocol(name)) };
}

/** The name of a claim in `requireClaims` that the user does not meet. */
export function findUnmetClaim(
  { provider }: Settings,
  sub: string,
  claims: Fields,
): string | undefined {
  return Object.entries(provider.requireClaims).find(([name, required]) => {
    const wanted: unknown[] = [required]
      .flat()
      .map((one) => (FLAGS.includes(name) ? asFlag(one) : one));
    return ![name === 'sub' ? sub : claims[name]].flat().some((value) => wanted.includes(value));
  })?.[0];
}
