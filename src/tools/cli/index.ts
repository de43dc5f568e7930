#!/usr/bin/env node
import { UsageError } from './arguments.js';
import { readVersion } from './version.js';

const HELP = `Usage: silent-token <command> [options]

  init      write a small working project, with a widget and its API
  broker    give pages tokens for any provider, as an ordinary client of it
  gateway   give a provider the JSON mode, as a reverse proxy in front of it
  doctor    check a deployment from outside
  mock      run a mock provider on loopback

Run silent-token <command> --help for a command's options.`;

/** Loaded on demand, so that each command starts without the others' libraries. */
const COMMANDS = new Map<string, () => Promise<{ run: (args: string[]) => Promise<void> }>>([
  ['init', () => import('./init/index.js')],
  ['broker', () => import('./broker.js')],
  ['gateway', () => import('./gateway.js')],
  ['doctor', () => import('./doctor.js')],
  ['mock', () => import('./mock.js')],
]);

async function main([name = '', ...args]: string[]): Promise<void> {
  const load = COMMANDS.get(name);
  if (load) return (await load()).run(args);
  if (['--help', '-h', 'help'].includes(name)) return console.log(HELP);
  if (name === '--version') return console.log(readVersion());
  throw new UsageError(name ? `There is no command ${JSON.stringify(name)}.\n\n${HELP}` : HELP);
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(`silent-token: ${error.message}`);
  process.exitCode = error instanceof UsageError ? 2 : 1;
});
