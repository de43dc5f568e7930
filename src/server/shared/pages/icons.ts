import { markup, type Markup } from './html.js';

const RING = 'M12 3a9 9 0 1 0 0 18a9 9 0 0 0 0-18';

/** Strokes on a grid of 24 by 24. */
const PATHS = {
  busy: 'M12 3a9 9 0 1 0 9 9',
  check: 'M5 12.5l4.5 4.5L19 7.5',
  clock: `${RING}M12 7.5V12l3 2`,
  problem: `${RING}M12 7.5v5.5M12 16.5v.01`,
  leave: 'M10 4H6a2 2 0 0 0-2 2v12a2 2 0 0 0 2 2h4M10 12h10M16 8l4 4-4 4',
  person: 'M12 4a4 4 0 1 0 0 8a4 4 0 0 0 0-8M5 20c1-3 3.5-4.5 7-4.5s6 1.5 7 4.5',
};

export type Icon = keyof typeof PATHS;

/** The attributes keep it small and readable where the style is blocked. */
export function icon(name: Icon): Markup {
  return markup`<svg class="${name}" viewBox="0 0 24 24" width="24" height="24" fill="none" stroke="currentColor" aria-hidden="true"><path d="${PATHS[name]}"/></svg>`;
}
