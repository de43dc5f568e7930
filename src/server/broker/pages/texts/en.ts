import { SIGN_IN_TEXTS } from '../../../shared/index.js';

/** Every text by its name. Another language has the same names, and the same placeholders. */
export const en = {
  ...SIGN_IN_TEXTS,
  'notSignedIn.title': 'You were not signed in',
  'notSignedIn.detail': 'The login was cancelled or did not work. You can try again on the site.',
  'refusedForm.title': 'Nothing was changed',
  'refusedForm.detail':
    'This form is too old or did not come from this page. Go back and start again.',

  'confirmSignOut.title': 'Sign out everywhere?',
  'confirmSignOut.detail':
    'This signs you out of every site that uses this sign-in, in this browser.',
  'confirmSignOut.confirm': 'Sign out',
  'confirmSignOut.cancel': 'Cancel and go back',
  'signedOutHereOnly.title': 'You are signed out here',
  'signedOutHereOnly.detail':
    'Your account provider could not be reached, so you may still be signed in there.',
  'stillAtProvider.title': 'You are signed out here',
  'stillAtProvider.detail':
    'You may still be logged in at your account provider. If others use this browser, log out there too.',
  'stillOnSites.title': 'You are not signed out everywhere',
  'stillOnSites.detail':
    'You may still be signed in on other sites. To end that, remove this browser on your account page.',
  'home.title': 'This is a sign-in service',
  'home.detail': 'To sign in, go to the site that you want to use.',
  'notFound.title': 'There is no such page',
  'notFound.detail': 'To sign in, go to the site that you want to use.',
  'notSignedOut.title': 'You could not be signed out',
  'notSignedOut.detail': 'Please try again in a moment.',

  'site.name': 'Calls itself {name}',
  'site.alsoOn': 'This also applies to {hosts}',
  'continue.title': 'Continue to this site?',
  'continue.detail': 'Go on only if you have just chosen to sign in there.',
  'continue.confirm': 'Continue',
  'consent.title': 'Sign in to this site?',
  'consent.otherAccount': 'Use another account',
  'consent.gets': 'The site will get',
  'consent.allow': 'Allow',
  'consent.deny': 'Cancel',
  'consent.later': 'You can take this back at any time.',
  'consent.account': 'Manage your sites',

  'gets.id': 'Your account’s ID, which is the same on every site',
  'gets.scope': 'The information called {name}',
  'gets.claim': 'The detail of your account called {name}',
  'gets.api': 'Access to {name} on your behalf',
  'gets.apiScope': 'The permission {name}',
  'scope.openid': 'When and how you signed in',
  'scope.profile':
    'Your profile: names, nickname, username, picture, web pages, gender, date of birth, time zone, language, and when it last changed',
  'scope.email': 'Your email address, and whether it is verified',
  'scope.address': 'Your postal address',
  'scope.phone': 'Your phone number, and whether it is verified',
  'claim.name': 'Your name',
  'claim.picture': 'Your picture',
  'claim.email': 'Your email address',
  'claim.roles': 'Your roles',
  'claim.groups': 'The groups that you belong to',

  'account.title': 'Your account',
  'account.sites': 'Sites',
  'account.noSites': 'No site has access to your account.',
  'account.agreed': 'Allowed on {date}',
  'account.notAsked': 'This site does not need to ask you.',
  'account.gets': 'What it gets',
  'account.browsers': 'Browsers',
  'account.noBrowsers': 'You are not signed in on any browser.',
  'account.browserOn': '{browser} on {system}',
  'account.unknownBrowser': 'Unknown browser',
  'account.thisBrowser': 'This browser',
  'account.signedIn': 'Signed in on {date}',
  'account.remove': 'Remove',
  'account.signOut': 'Sign out',
  'account.signOutEnds':
    'Signing out here signs you out of every site in this browser, and of your account provider where that is possible.',
  'account.siteRemoved': 'The site was removed.',
  'account.browserRemoved': 'That browser was signed out.',
  'accountSignedOut.title': 'You are not signed in',
  'accountSignedOut.detail': 'Sign in to see your sites and browsers.',
  'accountSignedOut.signIn': 'Sign in',
  'accountUnavailable.title': 'Your account cannot be shown right now',
  'accountUnavailable.detail': 'Please try again in a moment.',

  'button.loading': 'Loading',
  'button.sign-in': 'Sign in',
  'button.continue': 'Continue',
  'button.signing-in': 'Signing in',
  'button.signed-in': 'Signed in as',
  'button.sign-out': 'Sign out',
  'button.error': 'Something went wrong',
  'button.popup-blocked': 'Allow popups to sign in',
  'button.denied': 'Not signed in',
  'button.retry': 'Try again',
};

/** What each shipped language has. */
export type Translation = typeof en;

/** With the operator's words for any scope, claim or API. */
export type Texts = Translation & Partial<Record<`${'scope' | 'claim' | 'api'}.${string}`, string>>;
