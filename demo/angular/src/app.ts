import { Component, CUSTOM_ELEMENTS_SCHEMA, VERSION } from '@angular/core';
import { RouterLink, RouterLinkActive, RouterOutlet } from '@angular/router';
import { injectSilentToken } from 'silent-token/angular';
import 'silent-token/element';
import { Account } from './account';

@Component({
  selector: 'app-root',
  imports: [Account, RouterLink, RouterLinkActive, RouterOutlet],
  schemas: [CUSTOM_ELEMENTS_SCHEMA],
  template: `
    <header>
      <b>Acme Tea</b>
      <silent-token-button [client]="auth" />
    </header>
    <div class="bar">
      <nav aria-label="Pages">
        <a
          routerLink="/"
          routerLinkActive
          [routerLinkActiveOptions]="{ exact: true }"
          ariaCurrentWhenActive="page"
          >Products</a
        >
        <a routerLink="/orders/7" routerLinkActive ariaCurrentWhenActive="page">Order 7</a>
        <a routerLink="/reports" routerLinkActive ariaCurrentWhenActive="page">Reports</a>
      </nav>
      <app-account />
    </div>
    <main>
      <router-outlet #outlet="outlet" />
      <!-- On the first load the outlet is empty until the guard has its answer. -->
      @if (!outlet.isActivated) {
        <p role="status">Checking your sign-in…</p>
      }
    </main>
    <footer>silent-token with {{ build }}. Sign in by any name. Grace is the manager.</footer>
  `,
})
export class App {
  protected readonly auth = injectSilentToken();
  protected readonly build = `Angular ${VERSION.major}, ${'Zone' in globalThis ? 'with' : 'without'} zone.js`;
}
