import { parseUrl } from '../../../protocol/index.js';
import { refuseOption } from '../config.js';
import { fail, SilentTokenError } from '../errors.js';
import { isInFrame, isUserAction, listen, requirePageOrigin } from '../page/environment.js';
import { readShared } from '../page/shared.js';
import type { Parts } from '../parts.js';
import { failIfSigningOutEverywhere } from '../sign-out/everywhere.js';
import { ignore } from '../tasks.js';
import { findReturnPage } from '../transport/sign-in-endpoint.js';
import type { Session } from '../types.js';
import { asksForTheSame, type Attempt } from './attempt.js';
import { navigatePage } from './navigate.js';
import { clearRedirect, readRedirect, saveRedirect } from './redirect-record.js';
import type { RedirectResumer } from './resume-redirect.js';
import { withoutHash } from './return-page.js';
import { prepareStartUrl } from './start-url.js';

export function createRedirectSignIn(
  parts: Parts,
  resumer: RedirectResumer,
): (attempt: Attempt, returnUrl: string) => Promise<Session> {
  let leaving: { attempt: Attempt; session: Promise<Session> } | undefined;

  function asksForNothingSpecial({ query, prompt }: Attempt): boolean {
    return query === parts.tokens.defaultQuery && !prompt;
  }

  return async (attempt, returnUrl) => {
    // Many pages call `signIn()` whenever they load, and so also when the user has just come back.
    const resumed = resumer.resume();
    if (resumed) {
      if (asksForTheSame(resumed.attempt, attempt) || asksForNothingSpecial(attempt))
        return resumed.session;
      if (!isUserAction()) throw repeatedRedirectError();
      await resumed.session.catch(ignore);
    }
    // A click starts afresh, because the user may have stopped the earlier navigation.
    if (leaving && !isUserAction() && asksForTheSame(leaving.attempt, attempt))
      return leaving.session;

    const session = redirectToLogin(parts, attempt, returnUrl);
    leaving = { attempt, session };
    return session.finally(() => {
      if (leaving?.session === session) leaving = undefined;
    });
  };
}

/** Leaves the page. The promise settles only if that fails, or if the user comes back with Back. */
async function redirectToLogin(parts: Parts, attempt: Attempt, returnUrl: string): Promise<never> {
  if (isInFrame())
    fail('unsupported_environment', 'A frame cannot sign in by redirect. Use the popup.');
  const destination = parseUrl(returnUrl, document.baseURI);
  if (destination?.origin !== requirePageOrigin())
    refuseOption('returnUrl', "on this page's origin");

  if (!isUserAction()) {
    await parts.tasks.waitFor(waitForOtherClientsRedirect());
    failIfRedirectWouldLoop(parts);
  }
  await saveAndLeave(parts, attempt, destination.href);
  return failOnReturnByBack();
}

/** Another client's redirect may have just come back, and be about to succeed. */
async function waitForOtherClientsRedirect(): Promise<void> {
  // The script that is running may yet start that client.
  await Promise.resolve();
  await readShared().arrival?.ended;
}

/** Without this, a page that signs in whenever it loads signed out could go round for ever. */
function failIfRedirectWouldLoop({ config, store }: Parts): void {
  const hasUnfinishedRedirect = !!readRedirect();
  const wasEarlierInChain = readShared().arrival?.earlierClientKeys.includes(config.clientKey);
  if (hasUnfinishedRedirect || wasEarlierInChain)
    throw store.getFacts().redirectFailure ?? repeatedRedirectError();
}

function repeatedRedirectError(): SilentTokenError {
  const message = 'This tab has tried a redirect. Call signIn() from a click.';
  return new SilentTokenError('cancelled', message);
}

async function saveAndLeave(parts: Parts, attempt: Attempt, href: string): Promise<void> {
  const { clientKey } = parts.config;
  const { arrival } = readShared();
  const keysSoFar = arrival ? [...arrival.earlierClientKeys, arrival.clientKey] : [];
  const earlierClientKeys = keysSoFar.filter((key) => key !== clientKey);
  // The record is saved first, so that the page's other clients do not begin a redirect too.
  saveRedirect({ ...attempt, owner: clientKey, href, before: earlierClientKeys });
  parts.store.dispatch({ type: 'sign-in-began' });
  // A second click may begin another redirect meanwhile, whose record then replaces this one.
  const isStillOurs = (): boolean => readRedirect()?.state === attempt.state;
  try {
    const url = await prepareStartUrl(parts, attempt, await chooseReturnPage(parts, href));
    failIfSigningOutEverywhere('redirect');
    if (isStillOurs()) navigatePage(url);
  } catch (error) {
    if (isStillOurs()) clearRedirect();
    throw error;
  }
}

async function chooseReturnPage({ server, tasks }: Parts, href: string): Promise<string> {
  const destination = withoutHash(href);
  const returnPage = await tasks.run((signal) => findReturnPage(server, destination, signal));
  if (!returnPage)
    fail(
      'invalid_config',
      `For a redirect, list a page of ${requirePageOrigin()} in the server's returnUrls.`,
    );
  return returnPage;
}

function failOnReturnByBack(): Promise<never> {
  return new Promise((_, reject) => {
    const stopListening = listen(globalThis, 'pageshow', ({ persisted }: PageTransitionEvent) => {
      if (!persisted) return;
      stopListening();
      reject(new SilentTokenError('cancelled', 'The user came back without signing in.'));
    });
  });
}
