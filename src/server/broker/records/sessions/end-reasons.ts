/**
 * Every reason for which the broker ends a session, in the words of its log. Beside these a session
 * only runs out, at `endOf`. docs/broker/sessions.md lists the same, and a test holds the two
 * together.
 */
export const END_REASONS = {
  signedOutEverywhere: 'the user signed out everywhere',
  otherUser: 'somebody else logged in with the same browser',
  overtaken: "a sign-out or somebody else's login came before this sign-in had finished",
  removedByUser: 'the user removed this browser on the account page',
  operator: 'the operator signed the user out',
  backChannelLogout: 'the provider sent a back-channel logout',
  grantRefused: 'the provider refused its last refresh token',
  subjectChanged: 'a refresh gave an id_token for another user',
  claimLost: 'the user lost a claim that provider.requireClaims asks for',
  tooManySessions: 'its user had more than 100 sessions',
} as const;

export type EndReason = keyof typeof END_REASONS;
