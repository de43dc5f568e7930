import { spawn } from 'node:child_process';

const START_MS = 300_000;

/** Starts a server, and waits until it prints its port, which `listening` must capture. */
export async function startServer(command, args, { listening, env, cwd }) {
  const child = spawn(command, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const exited = new Promise((resolve) => child.on('close', resolve));
  const server = { output: '', stop: () => (child.kill('SIGTERM'), exited) };
  const deadline = setTimeout(server.stop, START_MS);
  server.url = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        server.output = (server.output + chunk).slice(-100_000);
        const port = listening.exec(server.output)?.[1];
        if (port) resolve(`http://127.0.0.1:${port}`);
      });
    }
    child.on('error', reject);
    exited.then(() => reject(new Error(`${command} did not start:\n${server.output}`)));
  }).finally(() => clearTimeout(deadline));
  return server;
}
