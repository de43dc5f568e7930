import { Component, linkedSignal } from '@angular/core';
import type { SilentTokenError } from 'silent-token';
import { injectSilentToken } from 'silent-token/angular';
import { explain } from './explain';

/** Has the controls that the ready-made button lacks, and says when signing in does not work. */
@Component({
  selector: 'app-account',
  styles: ':host { display: contents }',
  template: `
    <div class="buttons">
      <button (click)="useAnotherAccount()">Use another account</button>
      @if (auth.claims()) {
        <button (click)="signOutEverywhere()">Sign out everywhere</button>
      }
    </div>
    @if (auth.status() === 'error') {
      <p role="alert">Your sign-in cannot be checked. {{ explain(auth.error()) }}</p>
    }
    @if (failure()) {
      <p role="alert">{{ failure() }}</p>
    }
  `,
})
export class Account {
  protected readonly auth = injectSilentToken();
  protected readonly explain = explain;
  /** A sign-in or a sign-out clears this. */
  protected readonly failure = linkedSignal({ source: this.auth.claims, computation: () => '' });

  protected useAnotherAccount(): void {
    this.report(this.auth.signIn({ prompt: 'login' }));
  }

  protected signOutEverywhere(): void {
    this.report(this.auth.signOut({ everywhere: true, returnUrl: document.baseURI }));
  }

  private report(action: Promise<unknown>): void {
    this.failure.set('');
    action.catch((error: SilentTokenError) => {
      if (error.code !== 'cancelled') this.failure.set(explain(error));
    });
  }
}
