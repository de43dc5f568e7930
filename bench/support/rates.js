import { drive } from './drive.js';
import { figure, target } from './report.js';

/**
 * Requests a second for each case, by name: all of its requests over all of its time. The cases
 * take turns, because a shared machine's speed drifts. A round of `warmUp` requests comes first, and is not counted.
 */
export async function compareRates(cases, { rounds, warmUp, ...load }) {
  figure('method', `${rounds} rounds of ${load.count} on ${load.connections} connections`);
  const seconds = Object.fromEntries(cases.map(({ name }) => [name, 0]));
  for (let round = 0; round <= rounds; round++) {
    for (const { name, url, expected, holds = '', request, beforeRound } of cases) {
      await beforeRound?.();
      const rate = await drive(
        url,
        round || !warmUp ? load : { ...load, count: warmUp },
        async (send) => {
          const { status, text } = await send(request());
          if (status !== expected || !text.includes(holds))
            throw new Error(`${name} was answered with ${status}.`);
        },
      );
      if (round) seconds[name] += load.count / rate;
    }
  }
  return Object.fromEntries(
    cases.map(({ name }) => [name, Math.round((rounds * load.count) / seconds[name])]),
  );
}

export function share(label, rate, base, least) {
  const ratio = rate / base;
  target(`${label}: at least ${least}`, `${rate}  (${ratio.toFixed(2)})`, ratio >= least);
}
