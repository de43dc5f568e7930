export const options = {
  publicUrl: 'https://auth.widget.example/auth',
  provider: { issuer: 'https://tenant.example/', clientId: 'abc123' },
  clients: { widget: { origins: ['https://site-a.example'] } },
  store: './silent-token-data',
};
