import { provideHttpClient, withFetch, withInterceptors } from '@angular/common/http';
import { provideZoneChangeDetection, type ApplicationConfig } from '@angular/core';
import { provideClientHydration } from '@angular/platform-browser';
import { provideRouter, withComponentInputBinding } from '@angular/router';
import { provideSilentToken, silentTokenInterceptor } from 'silent-token/angular';
import { clientOptions } from './auth';
import { routes } from './routes';

export const config: ApplicationConfig = {
  providers: [
    provideSilentToken(clientOptions),
    provideHttpClient(withFetch(), withInterceptors([silentTokenInterceptor])),
    provideRouter(routes, withComponentInputBinding()),
    // Only the build with server rendering needs this.
    provideClientHydration(),
    // The demo is built both with zone.js and without it.
    'Zone' in globalThis ? provideZoneChangeDetection() : [],
  ],
};
