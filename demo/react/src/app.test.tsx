import { cleanup, configure, fireEvent, render, screen } from '@testing-library/react';
import { http, HttpResponse } from 'msw';
import { setupServer } from 'msw/node';
import { MemoryRouter } from 'react-router';
import { createClient } from 'silent-token';
import { createMockProvider, simulateSignIn } from 'silent-token/mock';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { App } from './app';
import { clientOptions } from './auth';
import { BROKER, ORDERS_API, REPORTS_API } from './urls';

const PATIENCE_MS = 20_000;
configure({ asyncUtilTimeout: PATIENCE_MS });
vi.setConfig({ testTimeout: 3 * PATIENCE_MS });

// With the broker's `apis` and `clients`, the mock gives only what the broker would.
const provider = createMockProvider({
  authority: BROKER,
  apis: { [ORDERS_API]: { scopes: ['orders'] }, [REPORTS_API]: { scopes: ['reports'] } },
  clients: {
    shop: {
      origins: [location.origin],
      scopes: ['profile', 'orders', 'reports'],
      resources: [ORDERS_API, REPORTS_API],
      claims: ['roles'],
    },
  },
});
setupServer(
  ...provider.handlers,
  http.get(`${ORDERS_API}/products`, () => HttpResponse.json({ products: [] })),
  http.get(`${REPORTS_API}/sales`, () => HttpResponse.json([{ month: 'May', total: 5 }])),
).listen({ onUnhandledRequest: 'error' });
afterEach(cleanup);
afterEach(provider.reset);

async function signInAndOpenReports(user: { sub: string; name: string; roles: string[] }) {
  simulateSignIn(provider, { user });
  const client = createClient(clientOptions);
  onTestFinished(client.dispose);
  render(
    <MemoryRouter>
      <App client={client} />
    </MemoryRouter>,
  );

  const button = document
    .querySelector('silent-token-button')!
    .shadowRoot!.querySelector('button')!;
  await expect.poll(() => button.textContent, { timeout: PATIENCE_MS }).toBe('Sign in');
  fireEvent.click(button);
  await screen.findByText('Sign out everywhere');
  fireEvent.click(screen.getByText('Reports'));
}

test('a manager sees the sales', async () => {
  await signInAndOpenReports({ sub: 'grace', name: 'Grace', roles: ['manager'] });
  expect((await screen.findByRole('listitem')).textContent).toBe('May $5.00');
});

test('another user is told that the page is for managers', async () => {
  await signInAndOpenReports({ sub: 'ada', name: 'Ada', roles: [] });
  await screen.findByText('For managers only');
  expect(screen.queryByText('Sales')).toBeNull();
});
