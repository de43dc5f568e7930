import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCli, SECRET } from '../../support/process.js';
import { CLIENT_SECRET, reaching } from '../support/ways.js';

/** `broker --check` reads the provider's refusals, which each provider words in its own way. */
export function testCheck(stage) {
  const check = (clientSecret) =>
    runCli(['broker', '--config', join(stage.sites.folder, 'broker.json'), '--check'], {
      ...reaching(stage.sites),
      SILENT_TOKEN_SECRET: SECRET,
      SILENT_TOKEN_CLIENT_SECRET: clientSecret,
    });

  test('--check passes, and names a mistyped client secret', async () => {
    const right = await check(CLIENT_SECRET);
    expect(right.code, right.output).toBe(0);
    const mistyped = await check(CLIENT_SECRET.slice(1));
    expect(mistyped).toMatchObject({
      code: 2,
      output: expect.stringContaining('SILENT_TOKEN_CLIENT_SECRET'),
    });
  });
}
