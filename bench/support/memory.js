import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { until } from '../../test/support/until.js';
import { median, target } from './report.js';

const SAMPLES = 40;
const MAX_MB = 200;
/** How much the last quarter's memory may exceed the second quarter's. */
const MAX_GROWTH = 1.1;

export const residentMegabytes = ({ pid }) =>
  (Number(execFileSync('ps', ['-o', 'rss=', '-p', `${pid}`])) * 1024) / 1e6;

/** The environment of a server for `heapMegabytes`. */
export const HEAP_PROBE = {
  NODE_OPTIONS: `--expose-gc --import=${new URL('heap-probe.js', import.meta.url)}`,
};

/** The heap that is left after a collection. */
export async function heapMegabytes({ pid, folder }) {
  const printed = () => [...readFileSync(join(folder, 'log'), 'latin1').matchAll(/heap: (\d+)\n/g)];
  const { length } = printed();
  process.kill(pid, 'SIGUSR2');
  return (await until(() => printed()[length]))[1] / 1e6;
}

/** Call `sample` with the index of each of `requests` requests, and `report` at the end. */
export function watchMemory(replicas, requests) {
  const samples = replicas.map(() => []);
  return {
    sample(index) {
      if (index % (requests / SAMPLES) === 0)
        replicas.forEach((replica, at) => samples[at].push(residentMegabytes(replica)));
    },
    report() {
      for (const [at, series] of samples.entries()) {
        const [early, late] = [1, 3].map((quarter) =>
          median(series.slice((quarter * SAMPLES) / 4, ((quarter + 1) * SAMPLES) / 4)),
        );
        const peak = Math.max(...series);
        target(
          `replica ${at + 1}, MB resident: flat and under ${MAX_MB}`,
          `2nd quarter ${early.toFixed(0)}, last ${late.toFixed(0)}, peak ${peak.toFixed(0)}`,
          peak < MAX_MB && late <= early * MAX_GROWTH,
        );
      }
    },
  };
}
