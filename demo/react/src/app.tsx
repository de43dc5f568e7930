import { version } from 'react';
import { NavLink, Route, Routes } from 'react-router';
import type { Client } from 'silent-token';
import { RequireSignIn, SilentTokenProvider } from 'silent-token/react';
import { Account } from './account';
import { isManager } from './auth';
import { SignInButton } from './button';
import { Checking, Forbidden, NotFound, SignedOut } from './pages/notices';
import { Order } from './pages/order';
import { Products } from './pages/products';
import { Reports } from './pages/reports';

export function App({ client }: { client: Client }) {
  const notices = {
    fallback: <Checking />,
    signedOut: <SignedOut client={client} />,
    forbidden: <Forbidden />,
  };

  return (
    <SilentTokenProvider client={client}>
      <header>
        <b>Acme Tea</b>
        <SignInButton client={client} />
      </header>
      <div className="bar">
        <nav aria-label="Pages">
          <NavLink to="/">Products</NavLink>
          <NavLink to="/orders/7">Order 7</NavLink>
          <NavLink to="/reports">Reports</NavLink>
        </nav>
        <Account />
      </div>
      <main>
        <Routes>
          <Route index element={<Products />} />
          <Route
            path="orders/:id"
            element={
              <RequireSignIn {...notices}>
                <Order />
              </RequireSignIn>
            }
          />
          <Route
            path="reports"
            element={
              <RequireSignIn allow={isManager} {...notices}>
                <Reports />
              </RequireSignIn>
            }
          />
          <Route path="*" element={<NotFound />} />
        </Routes>
      </main>
      <footer>silent-token with React {version}. Sign in by any name. Grace is the manager.</footer>
    </SilentTokenProvider>
  );
}
