import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { BrowserRouter } from 'react-router';
import { createClient } from 'silent-token';
import { App } from './app';
import { clientOptions } from './auth';

const client = createClient(clientOptions);

createRoot(document.querySelector('#app')!).render(
  <StrictMode>
    <BrowserRouter basename={import.meta.env.BASE_URL}>
      <App client={client} />
    </BrowserRouter>
  </StrictMode>,
);
