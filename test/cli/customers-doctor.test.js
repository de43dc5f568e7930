import { expect, onTestFinished, test } from 'vitest';
import { A, B, makeFolder } from '../support/broker.js';
import { deploy } from '../support/broker-processes.js';
import { freePort } from '../support/free-port.js';
import { listen } from '../support/http.js';
import { runCli } from '../support/process.js';

const ENTRIES = {
  good: { origins: [A] },
  elsewhere: { origins: [B] },
  bad: { origins: [A], scopes: ['phone'] },
};

test("doctor explains a customer's failure", async () => {
  const database = await listen(({ url }, response) => {
    const entry = ENTRIES[url.slice(1)];
    response.writeHead(entry ? 200 : url === '/down' ? 500 : 404).end(JSON.stringify(entry));
  });
  onTestFinished(database.close);
  const port = await freePort();
  const publicUrl = `http://127.0.0.1:${port}`;
  const { start } = await deploy(
    makeFolder(),
    { clientLookup: { url: `${database.url}/{clientId}` } },
    publicUrl,
  );
  await start({ listen: { port } });

  const doctor = async (clientId) => {
    const { code, output } = await runCli([
      'doctor',
      '--authority',
      publicUrl,
      '--client-id',
      clientId,
      '--origin',
      A,
    ]);
    return [code, output];
  };
  expect(await Promise.all(['good', 'unknown', 'elsewhere', 'bad', 'down'].map(doctor))).toEqual([
    [0, expect.any(String)],
    [1, expect.stringContaining('clientLookup does not know it')],
    [1, expect.stringContaining("origins of this client's entry")],
    [1, expect.stringContaining('without: phone')],
    [1, expect.stringContaining('clientLookup failed')],
  ]);
});
