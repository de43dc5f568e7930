import { bootstrapApplication } from '@angular/platform-browser';
import { App } from './app';
import { config } from './config';

void bootstrapApplication(App, config).then(({ isStable }) =>
  // This shows that renewal timers do not keep the application busy. Your app does not need it.
  isStable.subscribe((stable) => (document.body.dataset['stable'] = `${stable}`)),
);
