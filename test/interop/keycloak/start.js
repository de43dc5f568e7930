import { chmodSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { run } from '../../../scripts/run.js';
import { installOnce, maven } from '../support/install.js';
import { startServer } from '../support/server-process.js';
import { HOSTS } from '../support/sites.js';
import { ADMIN } from './admin.js';

const VERSION = '26.7.3';

function install(folder) {
  const zip = `keycloak-quarkus-dist-${VERSION}.zip`;
  maven(
    [
      'org.apache.maven.plugins:maven-dependency-plugin:3.11.0:copy',
      `-Dartifact=org.keycloak:keycloak-quarkus-dist:${VERSION}:zip`,
      '-DoutputDirectory=.',
    ],
    folder,
  );
  run('jar', ['xf', zip], folder);
  rmSync(join(folder, zip));
  const script = join(folder, `keycloak-${VERSION}/bin/kc.sh`);
  chmodSync(script, 0o755);
  run(script, ['build', '--db=dev-mem']);
}

/** Gives Keycloak's folder. */
export const installKeycloak = () =>
  join(installOnce('keycloak', VERSION, install), `keycloak-${VERSION}`);

export function start(sites) {
  const home = installKeycloak();
  mkdirSync(join(home, 'data/import'), { recursive: true });
  for (const file of ['customers-realm.json', 'staff-realm.json']) {
    writeFileSync(join(home, 'data/import', file), sites.localize(new URL(file, import.meta.url)));
  }
  const hosts = sites.write('hosts', `127.0.0.1 localhost ${hostname()} ${HOSTS.join(' ')}\n`);
  return startServer(
    join(home, 'bin/kc.sh'),
    [
      'start',
      '--optimized',
      '--import-realm',
      `--hostname=${sites.id}`,
      '--proxy-headers=xforwarded',
      '--http-enabled=true',
      '--http-host=127.0.0.1',
      '--http-port=0',
      // The default opens cluster ports.
      '--cache=local',
      `--truststore-paths=${sites.certificateFile}`,
    ],
    {
      env: {
        JAVA_OPTS_APPEND: `-Djdk.net.hosts.file=${hosts} -XX:TieredStopAtLevel=1`,
        KC_BOOTSTRAP_ADMIN_USERNAME: ADMIN.username,
        KC_BOOTSTRAP_ADMIN_PASSWORD: ADMIN.password,
      },
      listening: /Listening on: http:\/\/127\.0\.0\.1:(\d+)\D/,
    },
  );
}
