import { setupServer } from 'msw/node';
import { createClient } from 'silent-token';
import 'silent-token/element';
import { createMockProvider, simulateSignIn } from 'silent-token/mock';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';

const ADA = { sub: 'ada', name: 'Ada' };
const DEEP_LINK = '/orders/7?tab=a#top';
const PATIENTLY = { timeout: 30_000 };

const address = () => location.href.slice(location.origin.length);
const who = (call) =>
  call.then(
    ({ claims }) => claims.sub,
    ({ code, oauthError }) => oauthError ?? code,
  );

/** Signing in with no browser. Each environment that has a window has a file that runs this. */
export function testSigningIn() {
  describe('simulateSignIn', () => {
    let provider, server, client;

    function start(options) {
      server?.close();
      provider = createMockProvider(options);
      server = setupServer(...provider.handlers);
      server.listen({ onUnhandledRequest: 'error' });
      reload();
    }
    function reload() {
      client?.dispose();
      client = createClient(provider.clientOptions);
    }
    /** Gives what each page that loads finds: its user, or its error. */
    function watchPageLoads(user) {
      const found = [];
      function onPageLoad() {
        reload();
        const index = found.push(undefined) - 1;
        client.getSession().then(
          ({ claims }) => (found[index] = claims.sub),
          (error) => (found[index] = (error.cause ?? error).oauthError ?? error.code),
        );
      }
      simulateSignIn(provider, { user, onPageLoad });
      return found;
    }

    beforeEach(() => start());
    afterEach(() => {
      client.dispose();
      provider.reset();
      server.close();
      server = undefined;
    });

    test('a popup signs in, and a sign-out lasts through a reload until the next sign-in', async () => {
      simulateSignIn(provider, { user: ADA });
      expect(await who(client.getSession())).toBe('login_required');
      expect((await client.signIn()).claims).toMatchObject(ADA);
      reload();
      await client.signOut();
      reload();
      expect(await who(client.getSession())).toBe('login_required');
      expect(await who(client.signIn())).toBe('ada');
      reload();
      expect(await who(client.getSession())).toBe('ada');
    });

    test('a user who is logged in is not asked again, unless the page says so', async () => {
      provider.signIn({ sub: 'grace' });
      simulateSignIn(provider);
      expect(await who(client.signIn())).toBe('grace');
      expect(await who(client.signIn({ prompt: 'login' }))).toBe('user-1');
    });

    test('a sign-in gets past blocked cookies', async () => {
      provider.signIn(ADA);
      provider.setCookiesBlocked(true);
      simulateSignIn(provider);
      await expect(client.getSession()).rejects.toMatchObject({ cookiesBlocked: true });
      expect(await who(client.signIn())).toBe('ada');
    });

    test('the user can cancel, and then log in', async () => {
      simulateSignIn(provider, { user: null });
      expect(await who(client.signIn())).toBe('access_denied');
      simulateSignIn(provider, { user: ADA });
      expect(await who(client.signIn())).toBe('ada');
    });

    test('an unlisted origin gets nothing, and the console says why', async () => {
      const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
      start({ clients: { 'test-client': { origins: ['https://elsewhere.test'] } } });
      simulateSignIn(provider);
      await expect(client.signIn()).rejects.toMatchObject({ name: 'SilentTokenError' });
      expect(logged).toHaveBeenCalledWith('silent-token:', expect.stringContaining('not listed'));
    });

    test('the button signs in, out, and in again', async () => {
      simulateSignIn(provider, { user: ADA });
      const button = Object.assign(document.createElement('silent-token-button'), { client });
      document.body.append(button);
      onTestFinished(() => button.remove());
      for (const state of ['sign-in', 'signed-in', 'sign-in']) {
        await expect.poll(() => button.getAttribute('state'), PATIENTLY).toBe(state);
        button.shadowRoot.querySelector('button').click();
      }
      await expect.poll(() => button.shadowRoot.textContent, PATIENTLY).toContain('Ada');
    });

    test.each([
      ['itself', undefined, 1],
      ['a return page', ['/'], 2],
    ])('a redirect comes back to the address through %s', async (_, paths, loads) => {
      const returnUrls = paths?.map((path) => location.origin + path);
      if (paths) start({ clients: { 'test-client': { origins: [location.origin], returnUrls } } });
      const found = watchPageLoads(ADA);
      history.pushState(null, '', DEEP_LINK);
      void who(client.signIn({ display: 'redirect' }));
      await expect.poll(() => found.at(-1), PATIENTLY).toBe('ada');
      expect([found.length, address()]).toEqual([loads, DEEP_LINK]);
    });

    test('a sign-out everywhere comes back, and the next sign-in asks for a login', async () => {
      provider.signIn({ sub: 'grace' });
      const found = watchPageLoads(ADA);
      await client.signIn();
      await client.signOut({ everywhere: true, returnUrl: `${location.origin}/bye` });
      await expect.poll(() => found, PATIENTLY).toEqual(['login_required']);
      expect([address(), await who(client.signIn())]).toEqual(['/bye', 'ada']);
    });

    test('reset() leaves nothing of a sign-out or of a cancelled redirect', async () => {
      const before = [address(), globalThis.open];
      localStorage.setItem('silent-token-demo', 'ours');
      onTestFinished(() => localStorage.clear());
      const found = watchPageLoads(null);
      history.pushState(null, '', DEEP_LINK);
      void who(client.signIn({ display: 'redirect' }));
      await expect.poll(() => found, PATIENTLY).toEqual(['access_denied']);
      await client.signOut({ remember: true });

      provider.reset();
      expect([address(), globalThis.open]).toEqual(before);
      expect([sessionStorage.length, localStorage.length]).toEqual([0, 1]);
      provider.signIn(ADA);
      simulateSignIn(provider);
      reload();
      expect(await who(client.getSession())).toBe('ada');
    });

    test('reset() forgets a page that left to sign out everywhere', async () => {
      simulateSignIn(provider);
      await client.signOut({ everywhere: true });
      provider.reset();
      simulateSignIn(provider, { user: ADA });
      reload();
      expect(await who(client.signIn())).toBe('ada');
    });

    test('a sign-in that reset() overtakes logs nobody in', async () => {
      simulateSignIn(provider, { user: ADA });
      provider.setDelay(200, 'handoff');
      const signingIn = who(client.signIn());
      const isBegun = ({ endpoint, method }) => endpoint === 'handoff' && method === 'GET';
      while (!provider.requests.some(isBegun)) await new Promise(setImmediate);
      provider.reset();
      await signingIn;
      reload();
      expect(await who(client.getSession())).toBe('login_required');
    });

    test('without it, a sign-out ends with its client', async () => {
      provider.signIn(ADA);
      await client.signOut({ remember: true });
      reload();
      expect(await who(client.getSession())).toBe('ada');
    });

    test('as a broker, the mock remembers every sign-out until reset()', async () => {
      start({ broker: true, clients: { 'test-client': { origins: ['http://localhost:*'] } } });
      provider.signIn(ADA);
      await client.signOut();
      reload();
      expect(await who(client.getSession())).toBe('login_required');
      provider.reset();
      provider.signIn(ADA);
      reload();
      expect(await who(client.getSession())).toBe('ada');
    });

    test('as a broker, the mock takes a consent from a popup', async () => {
      start({ clients: { 'test-client': { origins: ['http://localhost:*'], consent: true } } });
      provider.signIn(ADA);
      simulateSignIn(provider);
      expect(await who(client.getSession())).toBe('login_required');
      expect(await who(client.signIn({ scope: 'profile' }))).toBe('invalid_scope');
      expect(await who(client.signIn())).toBe('ada');
    });

    test('it refuses anything but a mock', () => {
      expect(() => simulateSignIn({ user: ADA })).toThrow('createMockProvider');
    });
  });
}
