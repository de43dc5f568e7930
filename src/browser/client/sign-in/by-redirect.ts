import { parseUrl } from '../../../protocol/index.js';
import { refuse } from '../config.js';
import { callBrowsers, isFramed, isUserAction, requirePage } from '../environment.js';
import { fail, SilentTokenError } from '../errors.js';
import type { Session } from '../types.js';
import { keepRedirect, keptRedirect, type Redirect } from './kept-redirect.js';
import { land, withoutHash } from './landing.js';
import type { Attempt, Steps } from './result.js';

/** For all clients of the page: the redirect that led to it, and the end of that sign-in. */
let arrivedBy: Redirect | undefined;
let arrivalFinished: Promise<unknown> | undefined;

/** Leaves for `url`. Settles only if the user comes back with the Back button. */
function leaveFor(url: string): Promise<never> {
  location.assign(url);
  return new Promise((_, reject) => {
    addEventListener('pageshow', function onShown({ persisted }) {
      if (!persisted) return;
      removeEventListener('pageshow', onShown);
      reject(new SilentTokenError('cancelled', 'The user came back without signing in.'));
    });
  });
}

export function createRedirectSignIn(
  { startUrl, landingFor, finish }: Steps,
  owner: string,
  onFailure: (error: SilentTokenError) => void,
): [
  begin: (attempt: Attempt, returnUrl: string) => Promise<Session>,
  resume: () => Promise<Session> | undefined,
] {
  let resumed = false;
  let resuming: Promise<Session> | undefined;
  let leaving: Promise<Session> | undefined;
  let failure: Error | undefined;

  function resume(): Promise<Session> | undefined {
    const redirect = (!resumed && land() && keptRedirect()) as Redirect | undefined;
    resumed = true;
    if (redirect?.owner === owner && redirect.result) {
      keepRedirect({});
      arrivedBy = redirect;
      resuming = finish(redirect, redirect.result);
      arrivalFinished = resuming
        .then(() => {
          keepRedirect();
          if (redirect.result?.popup) callBrowsers('close');
        })
        .catch((error: SilentTokenError) => onFailure((failure = error)))
        .then(() => (resuming = undefined));
    }
    return resuming;
  }

  async function leave(attempt: Attempt, returnUrl: string): Promise<Session> {
    if (isFramed())
      fail('unsupported_environment', 'A frame cannot sign in by redirect. Use the popup.');
    const url = parseUrl(returnUrl, document.baseURI);
    if (url?.origin !== requirePage()) refuse('returnUrl', "on this page's origin");

    // Pages that sign in whenever they load signed out would go round for ever without this.
    if (!isUserAction()) {
      // Another client's redirect may have just come back, and be about to succeed.
      await Promise.resolve().then(() => arrivalFinished);
      if (keptRedirect() || arrivedBy?.before?.includes(owner)) {
        throw (
          failure ??
          new SilentTokenError(
            'cancelled',
            'This tab has tried a redirect. Call signIn() from a click.',
          )
        );
      }
    }
    const before = [...(arrivedBy?.before ?? []), arrivedBy?.owner].filter(
      (other) => other !== owner,
    );
    keepRedirect({ ...attempt, owner, href: url.href, before });

    let start;
    try {
      const page = withoutHash(url.href);
      const landing = (await landingFor(page)) ?? page;
      start = await startUrl(
        attempt,
        landing ||
          fail(
            'invalid_config',
            "For a redirect, list a page of this site in the server's returnUrls.",
          ),
      );
    } catch (error) {
      keepRedirect();
      throw error;
    }
    return leaveFor(start);
  }

  return [
    (attempt, returnUrl) =>
      (leaving =
        (!isUserAction() && leaving) ||
        leave(attempt, returnUrl).finally(() => (leaving = undefined))),
    resume,
  ];
}
