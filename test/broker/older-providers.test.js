import { describe, expect, test } from 'vitest';
import { A, outcome, setUpBroker } from '../support/broker.js';
import { refuse } from '../support/hosted-provider.js';
import { stepwise } from '../support/sign-in-steps.js';
import { who } from '../support/simulated-browser.js';

describe('a provider that refuses a code_verifier, as IdentityServer3 does in its plain code flow', () => {
  const habits = {
    objects: (endpoint, form) =>
      endpoint === 'code' && form.has('code_verifier') ? refuse('invalid_grant') : undefined,
  };

  test('fails every login by default, and the log suggests provider.pkce', async () => {
    const { alice, logs } = setUpBroker({ habits });
    expect(await who(alice.load().signIn())).not.toBe('alice');
    expect(logs.join()).toContain('set provider.pkce to false');
  });

  test('works with provider.pkce off, and gets no challenge', async () => {
    const { alice, provider } = setUpBroker({ habits, provider: { pkce: false } });
    expect(await who(alice.load().signIn())).toBe('alice');
    expect([...provider.last('authorization').keys()].join()).not.toContain('code_challenge');
  });

  test("cannot be used to bring another login's code to a browser", async () => {
    const world = setUpBroker({ habits, provider: { pkce: false } });
    const mallory = world.browserOf('mallory');
    const [own, other] = [stepwise(world, world.alice, A), stepwise(world, mallory, A)];
    await Promise.all([own.begin(), other.begin()]);
    const callback = new URL(await own.logIn());
    callback.searchParams.set('code', new URL(await other.logIn()).searchParams.get('code'));

    expect((await own.callback(callback.href)).ticket).toBeUndefined();
    expect(world.logs.join()).toContain('nonce');
    expect(await outcome(world.alice)).toBe('login_required');
  });
});

describe('client_secret_basic', () => {
  async function signInWith(clientId, clientSecret, decode) {
    const authenticates = (_, { headers }) => {
      if (!headers.has('authorization')) return false;
      const sent = atob(headers.get('authorization').slice('Basic '.length)).split(':').map(decode);
      return sent.length === 2 && sent[0] === clientId && sent[1] === clientSecret;
    };
    const { alice } = setUpBroker({
      clientSecret,
      provider: { clientId, clientAuthentication: 'client_secret_basic' },
      habits: { clientId, authenticates },
    });
    return who(alice.load().signIn());
  }

  test('works at a provider that decodes nothing, where no character needs an escape', async () => {
    expect(await signInWith('my-broker_1.0', "a-b_c.d~e*f!g'(h)/i=@", (text) => text)).toBe(
      'alice',
    );
  });

  test('works with any character at a provider that decodes', async () => {
    const decode = (text) => new URLSearchParams(`value=${text}`).get('value');
    expect(await signInWith('urn:broker', 'a+b %2D:c&d=é😀-', decode)).toBe('alice');
  });
});
