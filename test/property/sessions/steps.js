import fc from 'fast-check';

export const PEOPLE = ['alice', 'bob'];

const weighted = (...pairs) =>
  fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const step = (kind, members) => fc.record({ kind: fc.constant(kind), ...members });

/** What befalls one of a step's requests. What is late waits until the next round is over. */
const fault = weighted(
  [3, fc.constant(undefined)],
  [
    2,
    fc.record({
      request: fc.constantFrom(0, 1, 1, 2),
      kind: fc.constantFrom('late request', 'late reply', 'lost reply', 'repeated', 'second code'),
    }),
  ],
);

/** Rounds of steps. The steps of a round run at once, each in a tab of its own. */
export function rounds({
  withFaults = true,
  withCustomers = false,
  withStrangers = false,
  withOwnLogin = false,
} = {}) {
  const tab = {
    browser: fc.constantFrom(0, 0, 0, 0, 1),
    site: fc.constantFrom(0, 0, 1, 1, 2),
    server: fc.nat(1),
    scope: fc.constantFrom('openid', 'openid', 'orders', 'groups'),
    code: fc.boolean(),
    fault: withFaults ? fault : fc.constant(undefined),
  };
  const person = fc.constantFrom(...PEOPLE);
  const changesAccount = fc.constantFrom(false, false, true);
  const answer = fc.constantFrom('allow', 'allow', 'allow', 'allow', 'deny');
  const usual = [
    [
      10,
      step('signIn', {
        ...tab,
        changesAccount,
        ...(withFaults && { person }),
        ...(withCustomers && { answer }),
      }),
    ],
    [4, step('ask', tab)],
    [2, step('signOutSite', tab)],
    [3, step('signOutEverywhere', tab)],
  ];
  const rare = [
    ...(withOwnLogin
      ? [[3, step('appLogout', tab)]]
      : [
          [1, step('backChannelLogout', { person, server: tab.server })],
          [1, step('loseProvidersReply', {})],
        ]),
    [1, step('reloadConfig', { server: tab.server })],
    [1, step('kill', { server: tab.server, after: fc.nat(25) })],
  ];
  const ofCustomers = [
    [4, step('withdraw', tab)],
    [
      1,
      step('operator', {
        call: fc.constantFrom('signOut', 'forget'),
        person,
        server: tab.server,
      }),
    ],
    [1, step('removeCustomer', { site: fc.constant(1) })],
  ];
  const ofStrangers = [
    [5, step('stranger', { ...tab, fault: fc.constant(undefined), wantsNewLogins: fc.boolean() })],
    [4, step('loseOwnCookies', { browser: tab.browser })],
    ...(withCustomers ? [[2, step('pry', { browser: tab.browser, server: tab.server })]] : []),
  ];
  const steps = fc.array(
    weighted(
      ...usual,
      ...(withStrangers ? ofStrangers : []),
      ...(withCustomers ? ofCustomers : []),
      ...(withFaults ? rare : []),
    ),
    {
      minLength: 1,
      maxLength: 3,
    },
  );
  const round = fc.record({ steps, person, checkIsDue: fc.constantFrom(false, false, true) });
  return fc.array(round, { minLength: 3, maxLength: 6 });
}

export const worlds = fc.record({
  policy: fc.constantFrom('blocked', 'blocked', 'allowed', 'none'),
  givesSid: fc.boolean(),
});
