import { generateKeyPairSync } from 'node:crypto';
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../../scripts/run.js';
import { installOnce } from '../support/install.js';
import { startServer } from '../support/server-process.js';

// Debian's own revision is left open: the archive drops one when it has a fix.
const PORTAL = 'liblemonldap-ng-portal-perl=2.16.1+*';
// Its OpenID Connect issuer needs the other two, which the portal does not depend on.
const PACKAGES = [PORTAL, 'libstring-random-perl', 'libio-string-perl'];
const here = (file) => join(import.meta.dirname, file);

/** Unpacks the portal and what the system lacks for it. Installing would start a service. */
function install(folder) {
  // Package lists of its own need no root, and leave the system's alone.
  mkdirSync(join(folder, 'lists/partial'), { recursive: true });
  const own = ['-o', `Dir::State::Lists=${folder}/lists`, '-o', `Dir::Cache=${folder}`];
  const apt = (...args) => run('apt-get', [...own, ...args], folder);
  apt('update');
  const plan = apt('install', '--simulate', '--reinstall', '--no-install-recommends', ...PACKAGES);
  const needed = [...plan.matchAll(/^Inst (\S+) (?:\[\S+\] )?\((\S+)/gm)];
  apt('download', ...needed.map(([, name, version]) => `${name}=${version}`));
  for (const file of readdirSync(folder).filter((name) => name.endsWith('.deb'))) {
    run('dpkg-deb', ['--extract', file, '.'], folder);
  }
}

function writeConfig(sites) {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const config = {
    ...JSON.parse(sites.localize(here('lmConf-1.json'))),
    domain: new URL(sites.id).hostname,
    oidcServicePrivateKeySig: privateKey.export({ type: 'pkcs1', format: 'pem' }),
    oidcServicePublicKeySig: publicKey.export({ type: 'spki', format: 'pem' }),
  };
  sites.write('lmConf-1.json', JSON.stringify(config));
}

export function start(sites) {
  const root = installOnce('lemonldap-ng', PACKAGES.join(), install);
  writeConfig(sites);
  mkdirSync(join(sites.folder, 'sessions'));
  const compiled = run('/usr/bin/perl', ['-MConfig', '-e', 'print $Config{vendorarch}']);
  return startServer('/usr/bin/perl', [here('server.pl'), root], {
    cwd: sites.folder,
    env: {
      PERL5LIB: `${root}/usr/share/perl5:${root}${compiled}`,
      LLNG_DEFAULTCONFFILE: here('lemonldap-ng.ini'),
    },
    listening: /Listening on port (\d+)\./,
  });
}
