import { createListeners } from './listeners.js';
import type { ClientEvent } from './types.js';

/** Events report what the client has done. No part of the client acts on them. */
export interface Events {
  emit: (event: ClientEvent) => void;
  /** Returns the function that removes the listener again. */
  listen: (listener: (event: ClientEvent) => void) => () => void;
  close: () => void;
}

export function createEvents(onEvent?: (event: ClientEvent) => void): Events {
  const listeners = createListeners<ClientEvent>();
  if (onEvent) listeners.add(onEvent);
  return {
    emit: (event) => listeners.notify(Object.freeze(event)),
    listen: listeners.add,
    close: listeners.removeAll,
  };
}
