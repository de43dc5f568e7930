import { cpSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { installWithPackage, run } from '../../../scripts/run.js';

const RECIPES = join(import.meta.dirname, 'recipes');
const DRIVERS = ['@redis/client', 'pg'];

/** A user's project with the recipes in it. It is outside this repository, whose packages it must not find. */
export function createProject() {
  const folder = mkdtempSync(join(tmpdir(), 'silent-token-hosts-'));
  cpSync(RECIPES, folder, { recursive: true });
  installWithPackage(folder);
  // Their install scripts put the programs in place.
  run('npm', ['rebuild', 'bun', 'deno'], folder);
  let hasDrivers = true;

  return {
    folder,
    bin: (name) => join(folder, 'node_modules/.bin', name),
    /** Copies one of the recipes' files again, as `change` leaves it. */
    write: (file, change) =>
      writeFileSync(join(folder, file), change(readFileSync(join(RECIPES, file), 'utf8'))),
    setDrivers(wanted) {
      if (wanted === hasDrivers) return;
      hasDrivers = wanted;
      for (const name of DRIVERS) {
        const places = [join(folder, 'node_modules', name), join(folder, name.replace('/', '-'))];
        renameSync(...(wanted ? places.reverse() : places));
      }
    },
    remove: (path = '') => rmSync(join(folder, path), { recursive: true, force: true }),
  };
}
