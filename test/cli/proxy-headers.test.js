import { describe, expect, onTestFinished, test } from 'vitest';
import { deploy } from '../support/broker-processes.js';
import { A, makeFolder } from '../support/broker.js';
import { freePort } from '../support/free-port.js';
import { addHeaders, HARDENING, replaceHeader, startNginx } from '../support/nginx.js';
import { hasNginx } from '../support/optional.js';
import { runCli } from '../support/process.js';

const CSP = 'Content-Security-Policy';
const [COOP, CORP] = ['Cross-Origin-Opener-Policy', 'Cross-Origin-Resource-Policy'];

describe.skipIf(!hasNginx)('doctor, for a broker behind nginx', () => {
  test.each([
    ['the usual hardening', HARDENING, 0, /pass {2}headers/],
    [
      'a policy that allows inline code',
      addHeaders({ [CSP]: "default-src https: 'unsafe-inline'" }),
      0,
      /pass {2}headers/,
    ],
    [
      'a policy for scripts',
      addHeaders({ [CSP]: "default-src 'self'" }),
      1,
      /fail {2}headers.*Content-Security-Policy.*scripts/,
    ],
    [
      'a policy for forms',
      addHeaders({ [CSP]: "form-action 'self'" }),
      1,
      /fail {2}headers.*Content-Security-Policy.*forms/,
    ],
    [
      'its own opener policy',
      replaceHeader(COOP, 'same-origin'),
      0,
      /warn {2}headers.*Cross-Origin-Opener-Policy/,
    ],
    [
      'its own resource policy',
      replaceHeader(CORP, 'same-origin'),
      1,
      /fail {2}headers.*Cross-Origin-Resource-Policy/,
    ],
  ])('with %s', async (_, directives, code, finding) => {
    const port = await freePort();
    const nginx = await startNginx(`http://127.0.0.1:${port}`, directives);
    onTestFinished(nginx.close);
    const { start } = await deploy(makeFolder(), { listen: { port } }, nginx.url);
    await start();
    const flags = ['--authority', nginx.url, '--client-id', 'widget', '--origin', A];
    expect(await runCli(['doctor', ...flags])).toEqual({
      code,
      output: expect.stringMatching(finding),
    });
  });
});
