// Installs, and then builds and checks side by side, since each of those uses only one processor.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { install, ROOT } from './run.js';

install(ROOT);
console.log('Building and checking...');
const exits = await Promise.all(
  ['build', 'check'].map((script) =>
    once(spawn(`npm run --silent ${script}`, { cwd: ROOT, shell: true, stdio: 'inherit' }), 'exit'),
  ),
);
if (exits.some(([code]) => code !== 0)) process.exit(1);
