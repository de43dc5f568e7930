import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../../scripts/run.js';

export const RECIPES = join(ROOT, 'test/recipes');

/** The files of one section of a page in docs/, by the names in their first lines. */
export function filesOf(heading, page = 'sdk/recipes.md') {
  const section = readFileSync(join(ROOT, 'docs', page), 'utf8')
    .split(/^## /m)
    .find((text) => text.startsWith(`${heading}\n`));
  const blocks = section.matchAll(/^```\w+\n((?:\/\/|<!--) (\S+).*?)^```/gms);
  return Object.fromEntries([...blocks].map(([, code, name]) => [name, code]));
}

/** In one pass, since the digits of a free port may hold those of a port that is to go. */
export function replaceAll(text, replacements) {
  const patterns = Object.keys(replacements).map((key) => key.replace(/\W/g, '\\$&'));
  if (patterns.length === 0) return text;
  return text.replace(new RegExp(patterns.join('|'), 'g'), (key) => replacements[key]);
}

/**
 * Writes a project where it finds the recipes' packages, and returns its folder. `replacements`
 * puts the test's addresses in the place of the page's.
 */
export function writeProject(name, files, replacements = {}) {
  const folder = join(RECIPES, '.cache', name);
  rmSync(folder, { recursive: true, force: true });
  const all = { 'package.json': '{ "type": "module" }', ...files };
  for (const [file, code] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), replaceAll(code, replacements));
  }
  return folder;
}
