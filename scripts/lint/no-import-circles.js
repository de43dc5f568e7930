import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import typescript from 'typescript';

const fileOf = (specifier, importer) =>
  resolve(dirname(importer), specifier.replace(/\.js$/, '.ts'));

function importsOf(file) {
  if (!existsSync(file)) return [];
  return typescript
    .preProcessFile(readFileSync(file, 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => fileOf(fileName, file));
}

/** The files on a way from `file` to `target`, if there is one. */
function findWay(file, target, seen) {
  if (file === target) return [file];
  if (seen.has(file)) return undefined;
  seen.add(file);
  for (const next of importsOf(file)) {
    const way = findWay(next, target, seen);
    if (way) return [file, ...way];
  }
}

/** An ESLint rule. The one in eslint-plugin-import passes over imports of types, and this does not. */
export const noImportCircles = {
  create({ filename, cwd, report }) {
    const seen = new Set();
    function check({ source }) {
      if (!source?.value?.startsWith('.')) return;
      const way = findWay(fileOf(source.value, filename), filename, seen);
      const names = way?.map((file) => relative(cwd, file)).join(' → ');
      if (way) report({ node: source, message: `This import comes back here: ${names}.` });
    }
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      TSImportType: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
