// @vitest-environment jsdom
import { testSigningIn } from './sign-in-suite.js';

testSigningIn();
