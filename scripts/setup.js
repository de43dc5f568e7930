// Makes a fresh clone ready: installs, here and in any folders that are named, and builds.
import { join } from 'node:path';
import { install, ROOT, run } from './run.js';

for (const folder of ['.', ...process.argv.slice(2)]) install(join(ROOT, folder));
console.log('Building...');
run('npm', ['run', 'build']);
