// @vitest-environment happy-dom
import { testSigningIn } from './sign-in-suite.js';

testSigningIn();
