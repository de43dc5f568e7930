import { vi } from 'vitest';
import { settle } from './time.js';

/** Hides the page or shows it again, as a switch between tabs does. */
export async function show(visibility) {
  vi.spyOn(document, 'visibilityState', 'get').mockReturnValue(visibility);
  document.dispatchEvent(new Event('visibilitychange'));
  await settle();
}

/** Fires one of the window's events, such as `focus` or `online`, and lets its work finish. */
export async function fire(type, members) {
  dispatchEvent(Object.assign(new Event(type), members));
  await settle();
}
