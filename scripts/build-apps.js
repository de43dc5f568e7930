// Builds the React and Angular demos against the packed tarball, as a user's app would get it.
import { join } from 'node:path';
import { installWithPackage, ROOT, run } from './run.js';

function build(app, packages, builds) {
  const folder = join(ROOT, 'demo', app);
  installWithPackage(folder, packages);
  for (const args of builds) run('npm', ['run', 'build', '--', ...args], folder);
}

const servedAt = (name) => ['--base', `/${name}/`, '--outDir', `dist/${name}`];

console.log('Building the React app, with React 18 and with React 19...');
build('react', ['react@18', 'react-dom@18'], [servedAt('react-18')]);
build('react', [], [servedAt('react')]);
console.log('Building the Angular app, without zone.js, with it, and with server rendering...');
build('angular', [], [[], ['--configuration', 'zone'], ['--configuration', 'ssr']]);
