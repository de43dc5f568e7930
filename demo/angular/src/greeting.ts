import { AsyncPipe } from '@angular/common';
import { HttpClient } from '@angular/common/http';
import { Component, inject, InjectionToken } from '@angular/core';

export const API = new InjectionToken<string>('API');

/** A guarded route that calls the API through the interceptor. */
@Component({
  imports: [AsyncPipe],
  template: '<p id="note" role="status">{{ (reply | async)?.greeting }}</p>',
})
export class Greeting {
  protected readonly reply = inject(HttpClient).get<{ greeting: string }>(
    `${inject(API)}/greeting`,
  );
}
