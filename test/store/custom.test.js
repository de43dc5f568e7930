import { createBroker } from 'silent-token/broker';
import { expect, onTestFinished, test, vi } from 'vitest';
import { CONFIG, outcome, setUpBroker } from '../support/broker.js';
import { CLIENT_SECRET, SECRET } from '../support/process.js';
import { MapStore } from './kinds.js';
import { HOUR, open } from './support.js';

const OPTIONS = { ...CONFIG, secret: SECRET, clientSecret: CLIENT_SECRET };

test.each([[{}], [new Map()], [{ get() {}, swap: true }], [null], [7]])(
  'the store %j is refused at once',
  (store) => {
    const create = () => createBroker({ ...OPTIONS, store });
    expect(create).toThrow(TypeError);
    expect(create).toThrow(/^store must be .* get and swap/);
  },
);

const throwing = (thrown) => () => {
  throw thrown;
};

test.each([
  ['throws', throwing(Object.assign(new Error('hunter2'), { code: 'E_DOWN' })), 'Error E_DOWN'],
  ['rejects', async () => throwing({ code: 'is hunter2' })(), 'get() threw something'],
  ['gives a row', async () => ({ value: 'hunter2' }), 'get() must give a string'],
  ['hangs', () => new Promise(() => {}), 'did not answer'],
])('an object that %s gives 503, signs nobody out, and is not quoted', async (_, get, logged) => {
  const store = new MapStore();
  const { alice, logs } = setUpBroker({ store });
  await alice.load().signIn();
  store.get = get;
  expect(await alice.ask()).toMatchObject({ status: 503, error: 'temporarily_unavailable' });
  expect(logs.join()).toContain(logged);
  expect(logs.join()).not.toContain('hunter2');
  delete store.get;
  expect(await outcome(alice)).toBe('alice');
});

test('calls that never end do not keep later ones out', async () => {
  const object = Object.assign(new MapStore(), { get: () => new Promise(() => {}) });
  const store = await open(object);
  await Promise.allSettled(Array.from({ length: 10_000 }, () => store.get('k')));
  expect(await store.swap('k', undefined, 'v', HOUR)).toBe(true);
});

test.each([
  [
    'gives a count',
    (swap) =>
      async (...args) =>
        Number(await swap(...args)),
    'true or false',
  ],
  ['stores nothing', () => async () => false, 'under a new key'],
  [
    'does not compare',
    (swap, get) =>
      async (key, _, ...rest) => (await swap(key, (await get(key)) ?? undefined, ...rest), true),
    'not the expected one',
  ],
  [
    'does not remove',
    (swap) => (key, old, next, life) => swap(key, old, next ?? old, life),
    'must remove',
  ],
])('ready() finds a swap that %s', async (_, spoil, message) => {
  const sound = new MapStore();
  const [swap, get] = [sound.swap.bind(sound), sound.get.bind(sound)];
  const broker = createBroker({ ...OPTIONS, store: { get, swap: spoil(swap, get) } });
  onTestFinished(broker.close);
  await expect(broker.ready()).rejects.toThrow(message);
});

test("the object's own close() is not called", async () => {
  const store = Object.assign(new MapStore(), { close: vi.fn() });
  const broker = createBroker({ ...OPTIONS, store });
  await broker.ready();
  await broker.close();
  expect(store.close).not.toHaveBeenCalled();
  await expect(broker.ready()).rejects.toThrow('closed');
});
