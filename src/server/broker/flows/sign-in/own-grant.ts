import type { Step } from '../../../shared/index.js';
import type { Context } from '../context.js';
import { keepLoginsToken } from '../provider-tokens/obtain.js';
import { finish } from './finish.js';
import {
  discardIfRefused,
  grantIdOf,
  OVERTAKEN,
  toGrant,
  tokensFor,
  USED,
  type Callback,
} from './provider-code.js';
import { sharedAccess, toProvider } from './to-provider.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'clients'
  | 'identity'
  | 'look'
  | 'sessions'
  | 'browsers'
  | 'consents'
  | 'once'
  | 'forms'
  | 'limitBadCallbacks'
>;

/** Finishes the login for a client's own grant, which joins the session that the browser has. */
export async function addOwnGrant(context: Needs, callback: Callback): Promise<Step> {
  const { settings, sessions } = context;
  const { visit, memo, request, earlier } = callback;
  const found = await sessions.read(memo.forSession ?? '');
  if (!found || !earlier.some(({ id }) => id === found.id)) return { result: OVERTAKEN };
  const { id, session } = found;

  // Another tab's grant may have replaced this one since the callback first arrived.
  const isRepeat = [...session.grants, ...session.superseded].some(
    (one) => one.id === grantIdOf(callback),
  );
  if (!isRepeat) {
    const tokens = await tokensFor(context, callback);
    if (!tokens) return { result: USED };
    const bare = { ...toGrant(context, callback, tokens), owner: request.key };
    const grant = keepLoginsToken(context, session.grants, bare, request, tokens);
    const sub = tokens.claims?.sub as string;
    const added =
      sub === session.sub &&
      (await sessions.addOwnGrant(id, grant).catch(discardIfRefused(context, sub, grant)));
    if (!added) await sessions.discard(sub, [grant]);
    if (sub !== session.sub && !memo.startedOver) {
      // Somebody else is at the provider now. A login of theirs must take the session's place first.
      const asked = sharedAccess(settings, request);
      return toProvider(context, visit, { begunAfter: memo.begunAfter, asked, startedOver: true });
    }
    if (!added) return { result: OVERTAKEN };
  }
  return (await finish(context, id, visit, request)) ?? { result: OVERTAKEN };
}
