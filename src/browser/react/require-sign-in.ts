import {
  createContext,
  createElement,
  useContext,
  useEffect,
  useState,
  type ReactNode,
} from 'react';
import {
  accessOf,
  internalsOf,
  mayRedirect,
  readRule,
  redirectToSignIn,
  type Access,
  type ClaimsRule,
  type GivenClient,
} from '../bindings/index.js';
import { SilentTokenError, type Claims } from '../client/index.js';
import { useClient, useClientState } from './provider.js';

/** Props of `RequireSignIn`. */
export interface RequireSignInProps {
  /** Lets a user in only if it returns `true` for their claims, as for a role. */
  allow?: ClaimsRule;
  /** Shown while it is not known who the visitor is, and while they are sent to sign in. */
  fallback?: ReactNode;
  /** Shown where the visitor has to click to sign in, as after a sign-out. */
  signedOut?: ReactNode;
  /** Shown to a user whom `allow` refuses. */
  forbidden?: ReactNode;
  children?: ReactNode;
}

const ClaimsContext = createContext<Claims | undefined>(undefined);

/** Shows its children to a signed-in user, also through an outage, and sends a visitor to sign in. */
export function RequireSignIn(props: RequireSignInProps): ReactNode {
  const { allow, fallback, signedOut, forbidden, children } = props;
  const client = useClient();
  const access = accessOf(client, useClientState(client), readRule(allow));
  const isRedirecting = useRedirectToSignIn(client, access);

  if (access.kind === 'unknown' || isRedirecting) return fallback;
  if (!access.claims) return signedOut;
  // The key makes React start afresh for another user, so that nothing of the first one's is left.
  const context = { value: access.claims, key: access.claims.sub };
  const content = access.kind === 'allowed' ? children : forbidden;
  return createElement(ClaimsContext.Provider, context, content);
}

/** The user's claims, inside `RequireSignIn`. During an outage they are the latest known ones. */
export function useClaims(): Claims {
  const claims = useContext(ClaimsContext);
  if (claims) return claims;
  throw new SilentTokenError('invalid_config', 'useClaims() needs a <RequireSignIn> above it.');
}

function useRedirectToSignIn(client: GivenClient, { kind, claims }: Access): boolean {
  const [needsClick, setNeedsClick] = useState(false);
  // If a user goes while their page is open, they may have signed out on another site.
  if (claims && !needsClick) setNeedsClick(true);
  const isRedirecting = kind === 'signed-out' && !needsClick && mayRedirect(client);

  useEffect(() => internalsOf(client)?.noteSignInIsPossible(), [client]);
  useEffect(() => {
    if (isRedirecting) void redirectToSignIn(client).then(() => setNeedsClick(true));
  }, [client, isRedirecting]);
  return isRedirecting;
}
