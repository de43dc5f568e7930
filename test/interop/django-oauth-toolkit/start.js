import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../../scripts/run.js';
import { installOnce } from '../support/install.js';
import { startServer } from '../support/server-process.js';

const here = (file) => join(import.meta.dirname, file);

function install(folder) {
  run('python3', ['-m', 'venv', folder]);
  run(join(folder, 'bin/pip'), ['install', '--requirement', here('requirements.txt')]);
}

export function start(sites) {
  const folder = installOnce('django', readFileSync(here('requirements.txt'), 'utf8'), install);
  const args = [here('server.py'), sites.localize(here('applications.json'))];
  return startServer(join(folder, 'bin/python'), args, {
    cwd: sites.folder,
    listening: /Listening on port (\d+)\./,
  });
}
