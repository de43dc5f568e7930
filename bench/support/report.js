import { cpus, totalmem } from 'node:os';

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function printMachine() {
  const memory = Math.round(totalmem() / 2 ** 30);
  console.log(`${cpus().length} x ${cpus()[0].model}, ${memory} GiB, Node ${process.version}`);
}

export function heading(title) {
  console.log(`\n${title}`);
}

export function figure(name, value) {
  console.log(`        ${name.padEnd(58)} ${value}`);
}

/** Prints a figure that has a target. A miss makes the process exit with 1. */
export function target(name, value, holds) {
  console.log(`${holds ? 'met   ' : 'MISSED'}  ${name.padEnd(58)} ${value}`);
  if (!holds) process.exitCode = 1;
}

/** Runs the parts that the command line names, or else all the usual ones. */
export async function runParts(usual, optional) {
  const parts = { ...usual, ...optional };
  const named = process.argv.slice(2);
  const unknown = named.find((name) => !Object.hasOwn(parts, name));
  if (unknown) throw new Error(`${unknown} is not one of: ${Object.keys(parts).join(', ')}`);
  printMachine();
  for (const name of named.length ? named : Object.keys(usual)) {
    const startedAt = performance.now();
    await parts[name]();
    figure(`seconds that "${name}" took`, Math.round((performance.now() - startedAt) / 1000));
  }
}
