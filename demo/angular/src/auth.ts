import type { Claims, ClientOptions } from 'silent-token';
import { BROKER, ORDERS_API, REPORTS_API } from './urls';

declare module 'silent-token' {
  interface Claims {
    roles?: string[];
  }
}

const orders = { scope: 'orders', params: { resource: ORDERS_API } };

export const clientOptions: ClientOptions = {
  authority: BROKER,
  clientId: 'shop',
  scope: 'profile',
  apis: {
    [ORDERS_API]: orders,
    [`${ORDERS_API}/products`]: { ...orders, optional: true },
    [REPORTS_API]: { scope: 'reports', params: { resource: REPORTS_API } },
  },
  // A real app would tell its error monitor.
  onEvent(event) {
    if (event.type === 'token-failed' && event.error.code !== 'login_required')
      console.warn(event.error);
  },
};

export const isManager = ({ roles }: Claims) => roles?.includes('manager');
