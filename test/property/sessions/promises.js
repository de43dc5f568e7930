// What the broker promises, as a function of the history of a run. An event has a `start` and an
// `end` on a clock that only counts; one that was never answered has no end.

export const BROKEN = {
  wrongPerson: 'a page got a token for somebody who was not the last to sign in',
  signOutUndone: 'a sign-out that had been answered did not hold',
  codeTwice: 'a code reached the provider twice',
  refreshTokenTwice: 'a refresh token reached the provider twice',
  noConsent: 'a site got a token that its user had not agreed to, or had taken back',
  removedCustomer: 'a customer who was removed got a token after cacheSeconds',
  signedOut: 'somebody was signed out, or could not sign in, without a cause',
  popupTells: "a stranger's popup showed that the user had allowed a site",
  pageTells: 'a site without consent saw that somebody was signed in',
  loginsSpent: "more than five of a stranger's sign-ins logged in at the provider",
  stillAtProvider: 'a sign-out everywhere left the user logged in at the provider',
};

const ofKind = (events, kind) => events.filter((event) => event.kind === kind);
const answered = ({ ok, end }, before) => ok && end < before;
const overlapsOrFollows = ({ end = Infinity }, { start }) => end > start;

/** The causes that docs/broker/sessions.md names, from the start of a sign-in on. A stranger is none. */
function hasCause(events, signIn, until) {
  const causes = {
    signOutSite: (event) => event.site === signIn.site,
    signOutEverywhere: () => true,
    backChannelLogout: () => true,
    appLogout: () => true,
    lostRefresh: () => true,
    operator: () => true,
    // An answer that is on its way is void after any withdrawal of that user's.
    withdraw: (event) => event.site === signIn.site || !signIn.ok,
    removeCustomer: (event) => event.site === signIn.site,
    signIn: (event) =>
      // A device handle ends unless its key proves itself within a minute.
      (event.byKey && event.site === signIn.site && !event.ok && event !== signIn) ||
      (event.person && event.person !== signIn.person) ||
      (event.hasReplacedLogin && event !== signIn && !(event.ok && event.start > signIn.end)) ||
      // A login after the loss of the cookies may start a second session, which lacks the first one's scopes.
      (event.isAfterLoss && event !== signIn && (signIn.scope !== 'openid' || signIn.hasOwnGrant)),
  };
  return events.some(
    (event) =>
      event.start < until && overlapsOrFollows(event, signIn) && causes[event.kind]?.(event),
  );
}

function judgeToken(events, ask) {
  const { person, start, end } = ask;
  const signIns = ofKind(events, 'signIn').filter(({ redeemedAt }) => redeemedAt < end);
  const logins = signIns.filter(({ login }) => login);
  const own = logins.filter((one) => one.person === person);
  // Once its cookies are lost, the broker may be unable to tell that a session is this browser's.
  const isInReach = (signIn, later) =>
    !ofKind(events, 'loseOwnCookies').some(
      (loss) =>
        loss.start > Math.min(signIn.start, later.start) &&
        loss.start < Math.max(signIn.end ?? Infinity, later.end),
    );
  const isReplaced = (one) =>
    logins.some(
      (other) =>
        other.person !== person &&
        answered(other, start) &&
        other.login > one.login &&
        isInReach(one, other),
    );
  if (own.every(isReplaced)) return BROKEN.wrongPerson;

  const undone = {
    signOutSite: (signOut) =>
      signOut.site === ask.site &&
      !signIns.some((one) => one.site === ask.site && overlapsOrFollows(one, signOut)),
    // With no session to end, the broker keeps no note that could refuse a login which is under way.
    signOutEverywhere: (signOut) =>
      own.every(
        (one) =>
          (signOut.hadSession ? one.begunAt : one.calledBackAt) < signOut.start &&
          isInReach(one, signOut),
      ),
    backChannelLogout: (logout) =>
      logout.person === person && own.every((one) => !overlapsOrFollows(one, logout)),
    // It holds even against a sign-in that was under way. The app names only its latest session, though.
    appLogout: (logout) =>
      logout.person === person && own.every((one) => one.login === logout.login),
  };
  undone.operator = undone.backChannelLogout;
  if (events.some((event) => answered(event, start) && undone[event.kind]?.(event)))
    return BROKEN.signOutUndone;
}

/** Whether some sign-in in these events still counts for certain. */
export function isSignedIn(events, from, until, fits = () => true) {
  return ofKind(events, 'signIn').some(
    (signIn) => answered(signIn, from) && fits(signIn) && !hasCause(events, signIn, until),
  );
}

/** A client's own grant serves only the very request for which it was got. */
function covers(signIn, { scope, hasOwnGrant }) {
  if (hasOwnGrant) return signIn.hasOwnGrant && signIn.scope === scope;
  return scope === 'openid' || (scope === signIn.scope && !signIn.hasOwnGrant);
}

/** The promises that one browser's events break. */
export function judge(events) {
  const asks = ofKind(events, 'ask').filter(({ end }) => end);
  const refusedWrongly = ({ error, site, scope, hasOwnGrant, start, end, disturbed }) =>
    error &&
    !(disturbed && error === 'temporarily_unavailable') &&
    isSignedIn(
      events,
      start,
      end,
      (one) => one.site === site && covers(one, { scope, hasOwnGrant }),
    );
  const failedWrongly = (signIn) =>
    !signIn.ok && !signIn.deniedBy && !signIn.disturbed && !hasCause(events, signIn, signIn.end);
  return [
    ...asks.filter(({ person }) => person).map((ask) => judgeToken(events, ask)),
    asks.some(refusedWrongly) && BROKEN.signedOut,
    ofKind(events, 'signIn').some(({ end }, index, all) => end && failedWrongly(all[index])) &&
      BROKEN.signedOut,
  ].filter(Boolean);
}

/** The promises that customers' sites bring, over the events of all browsers. */
export function judgeCustomers(events) {
  const takesBack = ({ kind, call, site, person }, ask) =>
    person === ask.person && (call === 'forget' || (kind === 'withdraw' && site === ask.site));
  const stands = (consent, ask) =>
    consent.allowedBy === ask.person &&
    consent.site === ask.site &&
    consent.redeemedAt < ask.end &&
    !events.some(
      (event) =>
        takesBack(event, ask) && answered(event, ask.start) && event.start > consent.redeemedAt,
    );
  return ofKind(events, 'ask')
    .filter(({ person }) => person)
    .flatMap((ask) => [
      !events.some((consent) => stands(consent, ask)) && BROKEN.noConsent,
      events.some(({ site, inForceAt }) => site === ask.site && inForceAt < ask.start) &&
        BROKEN.removedCustomer,
    ]);
}

/** The promises about strangers, prying customers and lost cookies, for one browser's events. */
export function judgeStrangers(events, { withCustomers }) {
  const overlaps = (event, kinds) =>
    events.some(
      (other) =>
        other !== event &&
        kinds.includes(other.kind) &&
        other.start < event.end &&
        overlapsOrFollows(other, event),
    );
  const strangers = ofKind(events, 'stranger');
  return [
    withCustomers && strangers.some(({ sawItClose }) => sawItClose) && BROKEN.popupTells,
    // A sign-in's ticket or click gives the stranger five more, and a second popup may be one login ahead.
    strangers.some(
      (one) => one.logins > 5 && !one.disturbed && !overlaps(one, ['signIn', 'stranger']),
    ) && BROKEN.loginsSpent,
    ofKind(events, 'pry').some(
      ({ saw, disturbed }) => saw && !disturbed && saw.person !== 'mallory',
    ) && BROKEN.pageTells,
    ofKind(events, 'signOutEverywhere').some(
      (one) =>
        one.isStillAtProvider &&
        !one.disturbed &&
        !one.fault &&
        !overlaps(one, ['signIn', 'signOutEverywhere']),
    ) && BROKEN.stillAtProvider,
  ];
}
