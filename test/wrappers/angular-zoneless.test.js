// @vitest-environment happy-dom
import { provideZonelessChangeDetection } from '@angular/core';
import { testAngular } from './angular-suite.js';

testAngular(provideZonelessChangeDetection);
