// A serverless host at its harshest: a process for one request, which is killed as it answers.
import { writeSync } from 'node:fs';
import { json } from 'node:stream/consumers';
import { createBroker } from 'silent-token/broker';

const { options, url, init, waitsForIdle } = await json(process.stdin);
const broker = createBroker(options);
const response = await broker.fetch(new Request(url, init));
const { status, headers } = response;
writeSync(1, `${JSON.stringify({ status, headers: [...headers], body: await response.text() })}\n`);
if (waitsForIdle) await broker.idle();
process.kill(process.pid, 'SIGKILL');
