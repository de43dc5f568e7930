import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../scripts/run.js';

/** Runs a command that is installed in `cwd`. */
export const tool = (name, args, cwd) => run('npm', ['exec', '--no', '--', name, ...args], cwd);

export const add = (project, ...packages) =>
  run('npm', ['install', '--prefer-offline', '--no-audit', ...packages], project);

/** Makes an empty project, as a user would, and installs the packages into it. */
export function createProject(project, ...packages) {
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  add(project, ...packages);
}
