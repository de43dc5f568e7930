import { routeOf, withoutFinalSlash } from '../../../protocol/index.js';
import type { Call, Handler } from './message.js';

/** One row of the route table. */
export interface Route {
  /** A path, or a test for one. A final slash does not count, and letter case only where it must. */
  path: string | ((path: string) => boolean);
  /** Narrows the route. A request that fails it is left alone. */
  when?: (call: Call) => boolean;
  handle: Handler;
}

/** Finds a path's route. It needs only the path, so other traffic costs next to nothing. */
export type Router = (path: string) => Route | undefined;

export function createRouter(routes: readonly Route[]): Router {
  const exact = new Map<string, Route>();
  const lenient = new Map<string, Route>();
  const tests: [(path: string) => boolean, Route][] = [];
  for (const route of routes) {
    const { path } = route;
    if (typeof path === 'function') {
      tests.push([path, route]);
    } else {
      exact.set(withoutFinalSlash(path), route);
      lenient.set(routeOf(path), route);
    }
  }
  return (path) =>
    exact.get(withoutFinalSlash(path)) ??
    lenient.get(routeOf(path)) ??
    tests.find(([fits]) => fits(path))?.[1];
}
