import { demandsMoreThanSession } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import { requirePage } from '../environment.js';
import type { SilentTokenError } from '../errors.js';
import { readNote, writeNote } from '../notes.js';
import { runTask } from '../tasks.js';
import { acquire } from '../token/acquire.js';
import { endpoint } from '../token/provider.js';
import { buildQuery, withParams } from '../token/query.js';
import { languageQuery } from './language.js';
import { post } from './post.js';

/** Proxies refuse a URL of 8 KiB. Without the hint, the server asks the user to confirm. */
const MAX_HINT_LENGTH = 6000;

/** Gets a sign-out to the server. Until it is there, a note keeps every page of this origin signed out. */
export interface SignOuts {
  /** Resolves to whether the server will remember it on the next page. */
  send: (remember: boolean, everywhere?: boolean) => Promise<unknown>;
  /** Sends the one that is noted again, unless it is on its way. True if one is noted. */
  resend: () => boolean;
  /** Whether one is noted that is to last until `signIn()`. */
  isNotedForGood: () => boolean;
  /** This page's latest try. */
  latest?: Promise<unknown>;
  underWay?: boolean;
  /** A sign-in has taken its place. */
  withdraw: () => void;
}

export function createSignOuts(context: Context): SignOuts {
  const subject = `sign-out ${context.owner}`;
  const signOuts: SignOuts = {
    send(asked, everywhere) {
      const remember = asked || signOuts.isNotedForGood();
      writeNote(subject, remember ? 'remember' : 'once');
      const request = (signOuts.latest = signOutAtServer(context, remember, everywhere));
      signOuts.underWay = true;
      const end = (arrived: boolean) => (): void => {
        if (signOuts.latest !== request) return;
        signOuts.underWay = false;
        if (arrived) signOuts.withdraw();
      };
      request.then(end(true), end(false));
      return request;
    },
    resend() {
      const noted = !!readNote(subject);
      if (noted && !signOuts.underWay) void signOuts.send(false);
      return noted;
    },
    isNotedForGood: () => readNote(subject) === 'remember',
    withdraw: () => writeNote(subject),
  };
  return signOuts;
}

/** Has the server end this site's sign-in. True if it will remember that on the next page. */
async function signOutAtServer(
  context: Context,
  remember: boolean,
  everywhere = false,
): Promise<unknown> {
  const { config, link } = context;
  requirePage();
  return runTask(async (signal) => {
    try {
      const { remembered } = await post(
        context,
        { action: 'sign-out', remember: `${remember}`, everywhere: `${everywhere}` },
        signal,
      );
      // Not sooner: another try would need the key.
      await link.device.erase();
      return remembered;
    } catch (error) {
      // From a page, a server that has nothing to undo looks like one that is down. A token tells
      // them apart, and so does a refusal that can only mean that nobody is signed in.
      if (!remember && link.handedOff === undefined) {
        const query = buildQuery(config);
        await acquire(context, query, signal).catch(
          ({ code, oauthError = code }: SilentTokenError) => {
            if (oauthError === 'login_required' && !demandsMoreThanSession(query))
              link.handedOff ??= false;
          },
        );
      }
      if (remember || link.handedOff !== false) throw error;
    }
  }, config.timeoutMs);
}

/** Leaves for the provider's sign-out page (OpenID Connect RP-Initiated Logout 2). */
export async function leaveForSignOut(
  { config, provider }: Context,
  idToken?: string,
  returnUrl?: string,
): Promise<void> {
  const metadata = await runTask(provider.discover, config.timeoutMs);
  location.assign(
    withParams(endpoint(metadata, 'end_session_endpoint'), languageQuery(config), {
      client_id: config.clientId,
      id_token_hint: idToken && idToken.length < MAX_HINT_LENGTH ? idToken : '',
      post_logout_redirect_uri: returnUrl,
    }),
  );
}
