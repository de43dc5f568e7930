import { nowInSeconds } from '../../../../protocol/index.js';
import type { ClientSite } from '../../../shared/index.js';
import { newestWithin } from '../../support/newest.js';
import { siteKey, siteOfKey, withHandle, type Handle } from './handles.js';
import type { ConsentCopy, Session } from './session.js';

// What a session knows of each site. Every list is bounded so that one client cannot push another out.

/** How long the user has to confirm on the broker's page, as long as the site's id_token lasts. */
const LEAVING_SECONDS = 300;
/** Beyond this only a site's own cookie remembers its sign-out. */
const MAX_SIGNED_OUT_PER_CLIENT = 50;
/** A copy that is dropped is made again when its site next asks. */
const MAX_CONSENT_COPIES = { count: 50, bytes: 64 * 1024 };

const isOf = (clientId: string, site: string): boolean => siteOfKey(site).clientId === clientId;

export function withSiteSignedIn(session: Session, site: ClientSite, handles: Handle[]): Session {
  return {
    ...session,
    handles: handles.reduce(withHandle, session.handles),
    signedOut: session.signedOut.filter((other) => other !== siteKey(site)),
  };
}

export function withSiteSignedOut(session: Session, site: ClientSite, leaving = false): Session {
  const { clientId } = site;
  const key = siteKey(site);
  const handles = session.handles.filter((handle) => handle.holder !== key);
  // A page that repeats its sign-out must not keep the record busy.
  if (!leaving && handles.length === session.handles.length && session.signedOut.includes(key))
    return session;
  const signedOut = [...new Set([...session.signedOut, key])];
  const surplus = signedOut
    .filter((other) => isOf(clientId, other))
    .slice(0, -MAX_SIGNED_OUT_PER_CLIENT);
  return {
    ...session,
    handles,
    signedOut: signedOut.filter((other) => !surplus.includes(other)),
    ...(leaving && { leaving: { clientId, endsAt: nowInSeconds() + LEAVING_SECONDS } }),
  };
}

export function withConsent(session: Session, copy: ConsentCopy): Session {
  const others = session.consents?.filter(({ clientId }) => clientId !== copy.clientId) ?? [];
  return { ...session, consents: newestWithin([...others, copy], MAX_CONSENT_COPIES) };
}

export function withoutConsent(session: Session, clientId: string): Session {
  const consents = session.consents?.filter((copy) => copy.clientId !== clientId);
  return consents?.length === session.consents?.length ? session : { ...session, consents };
}

/** Signed out on each of the client's sites that has a handle, and with no consent for any. */
export function withoutClient(session: Session, clientId: string): Session {
  return session.handles
    .map(({ holder }) => siteOfKey(holder))
    .filter((site) => site.clientId === clientId)
    .reduce((rest, site) => withSiteSignedOut(rest, site), withoutConsent(session, clientId));
}
