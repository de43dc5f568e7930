import type { Client } from '../client/index.js';
import { ignore } from '../client/internals/index.js';

/** A client, or a test double of one. An older one may lack `waitForSignOut`. */
export type GivenClient = Omit<Client, 'waitForSignOut'> & Partial<Pick<Client, 'waitForSignOut'>>;

const waitForSignOut = (): Promise<void> => Promise.resolve();

/** Gives a copy of the client's methods that is sure to have them all. */
export function completeClient(client: GivenClient): Client {
  return { waitForSignOut, ...client };
}

/** Has an idle client find out who is signed in. The outcome shows in its state. */
export function loadStateIfIdle(client: GivenClient): void {
  if (client.getState().status === 'idle') client.getSession().catch(ignore);
}
