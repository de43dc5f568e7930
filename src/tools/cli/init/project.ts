import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_FOLDER, packOwnPackage } from './own-package.js';
import type { NewFile } from './write.js';

const TEMPLATE = join(PACKAGE_FOLDER, 'template');

/** It cannot be in the template, because npm leaves every .gitignore out of a tarball. */
const GITIGNORE = `.env
node_modules/
silent-token-data/
`;

interface OwnManifest {
  engines: object;
  dependencies: Record<string, string>;
  devDependencies: Record<string, string>;
}

function templateFiles(): NewFile[] {
  return readdirSync(TEMPLATE, { recursive: true, encoding: 'utf8' })
    .filter((path) => statSync(join(TEMPLATE, path)).isFile())
    .map((path) => ({ path, contents: readFileSync(join(TEMPLATE, path)) }));
}

/** The libraries have the versions with which this package is tested. */
function manifest(tarballPath: string): string {
  const { engines, dependencies, devDependencies } = JSON.parse(
    readFileSync(join(PACKAGE_FOLDER, 'package.json'), 'utf8'),
  ) as OwnManifest;
  const fields = {
    private: true,
    type: 'module',
    engines,
    scripts: { prestart: 'npm install --no-audit --no-fund', start: 'node server.js' },
    dependencies: {
      cookie: dependencies.cookie,
      express: devDependencies.express,
      jose: dependencies.jose,
      'silent-token': `file:${tarballPath}`,
    },
  };
  return `${JSON.stringify(fields, null, 2)}\n`;
}

function dotEnv(): string {
  return `# This encrypts the broker's data in silent-token-data, which no other secret can open.
SILENT_TOKEN_SECRET=${randomBytes(32).toString('base64url')}
`;
}

/** Every file of a new project. */
export async function projectFiles(): Promise<NewFile[]> {
  // In a registry the name may be a stranger's, so the project carries its own copy of the package.
  const { name, contents } = await packOwnPackage();
  const tarballPath = `vendor/${name}`;
  return [
    { path: '.gitignore', contents: GITIGNORE },
    { path: '.env', contents: dotEnv(), isSecret: true },
    { path: 'package.json', contents: manifest(tarballPath) },
    { path: tarballPath, contents },
    ...templateFiles(),
  ];
}
