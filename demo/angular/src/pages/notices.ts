import { Component, CUSTOM_ELEMENTS_SCHEMA, input } from '@angular/core';
import { injectSilentToken } from 'silent-token/angular';
import { explain } from '../explain';

@Component({ selector: 'app-checking', template: '<p role="status">Checking your sign-in…</p>' })
export class Checking {}

@Component({
  selector: 'app-signed-out',
  schemas: [CUSTOM_ELEMENTS_SCHEMA],
  template: `
    <h1>You are signed out</h1>
    <p>Sign in to see this page.</p>
    <silent-token-button [client]="auth" />
  `,
})
export class SignedOut {
  protected readonly auth = injectSilentToken();
}

@Component({
  selector: 'app-forbidden',
  template: `
    <h1>For managers only</h1>
    @if (claims(); as claims) {
      <p>You are signed in as {{ claims.name }}, who is not a manager.</p>
    }
  `,
})
export class Forbidden {
  protected readonly claims = injectSilentToken().claims;
}

@Component({ selector: 'app-not-found', template: '<h1>There is no such page</h1>' })
export class NotFound {}

/** Stands in for data that has not come yet. */
@Component({
  selector: 'app-pending',
  template: `
    @if (error()) {
      <p role="alert">{{ explain(error()) }} Trying again…</p>
    } @else {
      <p role="status">Loading…</p>
    }
  `,
})
export class Pending {
  readonly error = input<Error>();
  protected readonly explain = explain;
}
