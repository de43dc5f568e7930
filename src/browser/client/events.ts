import { createListeners } from './listeners.js';
import type { ClientEvent } from './types.js';

/** Events report what the client has done. No part of the client acts on them. */
export interface Events {
  emit: (event: ClientEvent) => void;
  /** Returns the function that removes the listener again. */
  listen: (listener: (event: ClientEvent) => void) => () => void;
  close: () => void;
}

export function createEvents(): Events {
  const listeners = createListeners<ClientEvent>();
  return {
    emit: (event) => listeners.notify(Object.freeze(event)),
    listen: listeners.add,
    close: listeners.removeAll,
  };
}
