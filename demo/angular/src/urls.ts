const urls = {
  BROKER: 'https://auth.shop.test',
  ORDERS_API: 'https://orders.shop.test',
  REPORTS_API: 'https://reports.shop.test',
};

// The demo's ports change from run to run, so its server sets `demoUrls`. Your app needs only the above.
export const { BROKER, ORDERS_API, REPORTS_API } =
  (globalThis as { demoUrls?: typeof urls }).demoUrls ?? urls;
