/** What the pages of any server's sign-in say, in English. */
export const SIGN_IN_TEXTS = {
  'working.title': 'Signing you in',
  'working.detail': 'This takes a moment.',
  'done.title': 'Returning to the site',
  'done.detail': 'This window closes by itself in a moment.',
  'lost.title': 'This window has lost its page',
  'lost.detail':
    'You are not signed in there yet. Close this window, go back to the site and try again.',
  'unlisted.title': 'This site cannot sign you in',
  'unlisted.detail': 'It is not set up for this sign-in. Please tell the people who run it.',
  'unlistedReturnUrl.title': 'This page cannot sign you in',
  'unlistedReturnUrl.detail':
    'It is not set up for this sign-in. Please tell the people who run the site.',
  'incomplete.title': 'This sign-in cannot go on',
  'incomplete.detail': 'It is incomplete or too old. Go back and start again.',
  'over.title': 'This sign-in is over',
  'over.detail': 'You may be signed in already. If not, you can start again on the site.',
  'over.back': 'Go back to {host}',
  'unavailable.title': 'Signing in is not possible right now',
  'unavailable.detail': 'Please try again in a moment.',
  'blocked.note':
    'Part of this page is blocked. Either JavaScript is off, or a proxy has added a Content-Security-Policy header. Please tell the people who run the site.',
  'signedOut.title': 'You are signed out',
  'signedOut.detail': 'You can close this window.',
};

export type SignInTexts = typeof SIGN_IN_TEXTS;
