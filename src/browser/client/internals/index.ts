// The script tags, the button and the wrappers need a little more of a client than its public methods.

import type { Events } from '../events.js';
import type { Parts } from '../parts.js';
import type { Client } from '../types.js';

export { takeResultFromAddress } from '../sign-in/return-page.js';
export { ignore } from '../tasks.js';

/** The client may come from another copy of the SDK, so a member may be added here, but never changed. */
export interface Internals {
  onEvent: Events['listen'];
}

const INTERNALS: unique symbol = Symbol.for('silent-token.internals');

export function withInternals({ events }: Parts, client: Client): Client {
  const internals: Internals = { onEvent: events.listen };
  return Object.assign(client, { [INTERNALS]: internals });
}

/** A test double has no internals, and neither has the client of an older script. */
export function internalsOf(client: object): Internals | undefined {
  return (client as { [INTERNALS]?: Internals })[INTERNALS];
}
