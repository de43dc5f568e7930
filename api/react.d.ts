import { ReactNode, ReactElement } from 'react';
import { Client, Claims, State } from './silent-token';

/** A client, or a test double of one. An older one may lack `waitForSignOut`. */
type GivenClient = Omit<Client, 'waitForSignOut'> & Partial<Pick<Client, 'waitForSignOut'>>;

/** Decides by a user's claims whether they may see a page. Only `true` lets them in. */
type ClaimsRule = (claims: Claims) => boolean | undefined;

/** Gives `useSilentToken` and `RequireSignIn` their client. The client stays yours to dispose of. */
declare function SilentTokenProvider(props: {
    client: GivenClient;
    children?: ReactNode;
}): ReactElement;
/** The state and the client's methods. On mount, and after `clear()`, it finds out who is signed in. */
declare function useSilentToken(): State & Client;

/** Props of `RequireSignIn`. */
interface RequireSignInProps {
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
/** Shows its children to a signed-in user, also through an outage, and sends a visitor to sign in. */
declare function RequireSignIn(props: RequireSignInProps): ReactNode;
/** The user's claims, inside `RequireSignIn`. During an outage they are the latest known ones. */
declare function useClaims(): Claims;

export { RequireSignIn, SilentTokenProvider, useClaims, useSilentToken };
export type { RequireSignInProps };
