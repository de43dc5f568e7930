import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { install, run } from '../../../scripts/run.js';
import { installOnce, maven } from '../support/install.js';
import { startServer } from '../support/server-process.js';

/** For each library: the folder of its API, how a copy of that is built, and what starts it there. */
export const LIBRARIES = {
  'express-oauth2-jwt-bearer': {
    folder: 'express',
    build: install,
    command: [process.execPath, 'api.js'],
  },
  'go-oidc': {
    folder: 'go',
    build: (copy) => run('go', ['build', '-buildvcs=false', '-o', 'api'], copy),
    command: ['./api'],
  },
  PyJWT: {
    folder: 'python',
    build(copy) {
      run('python3', ['-m', 'venv', 'venv'], copy);
      run('venv/bin/pip', ['install', '--requirement', 'requirements.txt'], copy);
    },
    command: ['venv/bin/python', 'api.py'],
  },
  'Spring Security': {
    folder: 'spring',
    build: (copy) => maven(['package'], copy),
    command: [
      'java',
      '-XX:TieredStopAtLevel=1',
      '-jar',
      'target/api.jar',
      '--server.address=127.0.0.1',
      '--server.port=0',
    ],
  },
};

/** Builds one library's API if its files have changed, and starts it on a free port. */
export function startApi(library, { issuer, audience, port = 0 }) {
  const { folder, build, command } = LIBRARIES[library];
  const source = join(import.meta.dirname, folder);
  const files = readdirSync(source, { withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ name }) => name);
  const recipe = files.map((file) => readFileSync(join(source, file), 'utf8')).join();
  const cwd = installOnce(`api-${folder}`, recipe, (copy) => {
    for (const file of files) copyFileSync(join(source, file), join(copy, file));
    build(copy);
  });
  return startServer(command[0], command.slice(1), {
    cwd,
    env: { ISSUER: issuer, AUDIENCE: audience, PORT: port },
    listening: /(?:on (?:http:\/\/)?127\.0\.0\.1:|Tomcat started on port )(\d+)\D/,
  });
}
