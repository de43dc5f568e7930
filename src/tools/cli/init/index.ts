import { resolve } from 'node:path';
import { UsageError } from '../arguments.js';
import { projectFiles } from './project.js';
import { findObstacles, writeNewFiles } from './write.js';

/** Not the current folder, where `npm install` of the tarball has often left a package.json. */
const DEFAULT_FOLDER = 'my-widget';

const HELP = `Usage: silent-token init [folder]

Writes a small working project: an app with a sample login, the broker, an API,
and a customer's site. The folder is ${DEFAULT_FOLDER} unless you name another.
If any of the project's files is there already, nothing is written.`;

function readFolder(args: string[]): string {
  const [folder = DEFAULT_FOLDER, ...others] = args;
  if (others.length || !folder.trim() || folder.startsWith('-'))
    throw new UsageError(`init takes one folder, and no options.\n\n${HELP}`);
  return folder;
}

/** The folder as it can be pasted into a shell. */
function quoted(folder: string): string {
  if (/^[\w./-]+$/.test(folder)) return folder;
  return process.platform === 'win32' ? `"${folder}"` : `'${folder.replaceAll("'", "'\\''")}'`;
}

function nextSteps(folder: string): string {
  const isHere = resolve(folder) === process.cwd();
  const commands = [...(isHere ? [] : [`cd ${quoted(folder)}`]), 'npm start'];
  return `Your project is in ${resolve(folder)}. To run it:

${commands.map((command) => `  ${command}`).join('\n')}

Its login is a sample that lets anybody in. broker.js shows where yours goes.`;
}

export async function run(args: string[]): Promise<void> {
  if (args.includes('--help') || args.includes('-h')) return console.log(HELP);
  const folder = readFolder(args);
  const files = await projectFiles();
  const obstacles = findObstacles(folder, files);
  if (obstacles.length) {
    throw new Error(
      `Nothing was written, because this is in the way: ${obstacles.join(', ')}. Name a new folder after "init".`,
    );
  }
  writeNewFiles(folder, files);
  console.log(nextSteps(folder));
}
