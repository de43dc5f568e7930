// @vitest-environment happy-dom
import 'zone.js';
import { provideZoneChangeDetection } from '@angular/core';
import { testAngular } from './angular-suite.js';

testAngular(provideZoneChangeDetection);
