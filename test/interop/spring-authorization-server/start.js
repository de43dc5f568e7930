import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { installOnce, maven } from '../support/install.js';
import { startServer } from '../support/server-process.js';

const SOURCES = ['pom.xml', 'Provider.java'];
const here = (file) => join(import.meta.dirname, file);

function install(folder) {
  for (const file of SOURCES) copyFileSync(here(file), join(folder, file));
  maven(['package'], folder);
}

export function start(sites) {
  const recipe = SOURCES.map((file) => readFileSync(here(file), 'utf8')).join();
  const jar = join(installOnce('spring', recipe, install), 'target/provider.jar');
  sites.write('application.yaml', sites.localize(here('application.yaml')));
  return startServer('java', ['-XX:TieredStopAtLevel=1', '-jar', jar], {
    cwd: sites.folder,
    listening: /Tomcat started on port (\d+) /,
  });
}
