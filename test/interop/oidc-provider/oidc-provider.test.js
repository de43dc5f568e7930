import { press } from '../../support/browser.js';
import { confirmLogOut, logIn } from '../../support/user.js';
import { runScenario } from '../scenario/index.js';
import { stageProvider } from '../support/stage.js';
import { start } from './start.js';

const stage = stageProvider({
  folder: import.meta.dirname,
  start,
  issuerPath: '',
  users: [{ sub: 'alice' }, { sub: 'bob' }],
  logIn: (page, { sub }) => logIn(page, sub),
  userinfoPath: '/me',
  confirmEndSession: (page) => press(page, 'button[value=yes]'),
  logoutPath: '/session/end',
  logOut: confirmLogOut,
});

runScenario(stage);
