import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/cli/index.js');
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

/** Starts the built gateway, on a free port unless the config names one. */
export function startGateway(config, env) {
  return withFile(JSON.stringify({ listen: { port: 0 }, ...config }), async (file) => {
    const gateway = startNode([CLI, 'gateway', '--config', file], {
      env: { SILENT_TOKEN_SECRET: SECRET, ...env },
    });
    const port = Number((await gateway.printed(/"port":(\d+),"msg":"listening"/))[1]);
    return Object.assign(gateway, { port, url: `http://127.0.0.1:${port}` });
  });
}
