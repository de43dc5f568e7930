import { TestBed } from '@angular/core/testing';
import { Router } from '@angular/router';
import { http, HttpResponse } from 'msw';
import { setupServer } from 'msw/node';
import { createMockProvider, simulateSignIn } from 'silent-token/mock';
import { afterEach, expect, test, vi } from 'vitest';
import { App } from './app';
import { config } from './config';
import { BROKER, ORDERS_API, REPORTS_API } from './urls';

const PATIENCE = { timeout: 20_000 };
vi.setConfig({ testTimeout: 3 * PATIENCE.timeout });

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
  http.get(`${REPORTS_API}/sales`, () => HttpResponse.json([{ month: 'May', total: 5 }])),
).listen({ onUnhandledRequest: 'error' });
afterEach(provider.reset);

async function signInAndOpenReports(user: { sub: string; name: string; roles: string[] }) {
  simulateSignIn(provider, { user });
  TestBed.configureTestingModule({ providers: config.providers });
  const page: HTMLElement = TestBed.createComponent(App).nativeElement;

  const button = page.querySelector('silent-token-button')!.shadowRoot!.querySelector('button')!;
  await expect.poll(() => button.textContent, PATIENCE).toBe('Sign in');
  button.click();
  await expect.poll(() => button.textContent, PATIENCE).toBe('Sign out');
  await TestBed.inject(Router).navigateByUrl('/reports');
  return page;
}

test('a manager sees the sales', async () => {
  const page = await signInAndOpenReports({ sub: 'grace', name: 'Grace', roles: ['manager'] });
  await expect.poll(() => page.textContent, PATIENCE).toContain('May $5.00');
});

test('another user is told that the page is for managers', async () => {
  const page = await signInAndOpenReports({ sub: 'ada', name: 'Ada', roles: [] });
  await expect.poll(() => page.textContent, PATIENCE).toContain('For managers only');
  expect(page.textContent).not.toContain('Sales');
});
