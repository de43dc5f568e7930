import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/cli/index.js');
export const CLIENT_SECRET = 'the client secret of the tests';
export const SECRET = 'a secret for tests and for nothing else';

/** Starts a Node script. `printed(pattern)` waits for output; `stop()` ends it and gives its code. */
export function startNode(args, options) {
  const child = spawn(process.execPath, args, {
    ...options,
    env: { ...process.env, ...options?.env },
  });
  const exited = once(child, 'close').then(([code]) => code);
  const started = { child, exited, output: '' };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      started.output = (started.output + chunk).slice(-100_000);
      child.emit('output');
    });
  }
  started.printed = async (pattern) => {
    while (!pattern.test(started.output)) {
      const ended = await Promise.race([
        once(child, 'output').then(() => false),
        exited.then(() => true),
      ]);
      if (ended && !pattern.test(started.output))
        throw new Error(`It ended early:\n${started.output}`);
    }
    return pattern.exec(started.output);
  };
  started.stop = () => (child.kill('SIGTERM'), exited);
  return started;
}

export async function runCli(args, env) {
  const run = startNode([CLI, ...args], { env });
  return { code: await run.exited, output: run.output };
}

/** Calls `use` with the path of a file that holds `contents`, and removes the file after. */
export async function withFile(contents, use) {
  const folder = mkdtempSync(join(tmpdir(), 'silent-token-'));
  try {
    writeFileSync(join(folder, 'config.json'), contents);
    return await use(join(folder, 'config.json'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Starts the built broker, on a free port unless the config names one. */
export function startBroker(config, env, cli) {
  return startServer('broker', config, { SILENT_TOKEN_CLIENT_SECRET: CLIENT_SECRET, ...env }, cli);
}

/** Starts the built gateway, on a free port unless the config names one. */
export function startGateway(config, env, cli) {
  return startServer('gateway', config, env, cli);
}

/** `reload(contents)` rewrites the server's config, and signals it. */
async function startServer(command, config, env, cli = CLI) {
  const folder = mkdtempSync(join(tmpdir(), 'silent-token-'));
  const file = join(folder, 'config.json');
  const toText = (fields) => JSON.stringify({ listen: { port: 0 }, ...config, ...fields });
  writeFileSync(file, toText());
  const server = startNode([cli, command, '--config', file], {
    env: { SILENT_TOKEN_SECRET: SECRET, ...env },
  });
  server.exited.then(() => rmSync(folder, { recursive: true }));
  const port = Number((await server.printed(/"port":(\d+),"msg":"listening"/))[1]);
  return Object.assign(server, {
    port,
    url: `http://127.0.0.1:${port}`,
    kill: () => (server.child.kill('SIGKILL'), server.exited),
    reload(changes) {
      writeFileSync(file, typeof changes === 'string' ? changes : toText(changes));
      server.output = '';
      process.kill(server.child.pid, 'SIGHUP');
      return server.printed(/.*"reload.*/).then(([line]) => JSON.parse(line));
    },
  });
}
