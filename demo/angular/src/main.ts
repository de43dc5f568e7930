import { provideHttpClient, withInterceptors } from '@angular/common/http';
import { provideZoneChangeDetection } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { provideRouter, withHashLocation } from '@angular/router';
import type { ClientOptions } from 'silent-token';
import { provideSilentToken, silentTokenGuard, silentTokenInterceptor } from 'silent-token/angular';
import { Account } from './account';
import { API, Greeting } from './greeting';

async function start(): Promise<void> {
  // The demo's ports change from run to run. A real app has these options in its source.
  const options = (await (await fetch('/options.json')).json()) as ClientOptions;
  const app = await bootstrapApplication(Account, {
    providers: [
      'Zone' in globalThis ? provideZoneChangeDetection() : [],
      provideSilentToken({ ...options, responseType: 'code' }),
      provideHttpClient(withInterceptors([silentTokenInterceptor])),
      provideRouter(
        [{ path: 'greeting', component: Greeting, canActivate: [silentTokenGuard] }],
        withHashLocation(),
      ),
      { provide: API, useValue: options.apiUrls?.[0] },
    ],
  });
  // Shows that renewal timers do not keep the application busy.
  app.isStable.subscribe((stable) => (document.body.dataset['stable'] = `${stable}`));
}

void start();
