import type { Routes } from '@angular/router';
import { requireSignIn } from 'silent-token/angular';
import { isManager } from './auth';
import { Checking, Forbidden, NotFound, SignedOut } from './pages/notices';
import { Order } from './pages/order';
import { Products } from './pages/products';
import { Reports } from './pages/reports';

/** The guard shows these routes in place of a page, while the address stays that of the page. */
const notices = { fallback: '/checking', signedOut: '/signed-out', forbidden: '/forbidden' };

export const routes: Routes = [
  { path: '', component: Products },
  { path: 'orders/:id', component: Order, canActivate: [requireSignIn(notices)] },
  {
    path: 'reports',
    component: Reports,
    canActivate: [requireSignIn({ ...notices, allow: isManager })],
  },
  { path: 'checking', component: Checking },
  { path: 'signed-out', component: SignedOut },
  { path: 'forbidden', component: Forbidden },
  { path: '**', component: NotFound },
];
