import { byId, say } from './elements.js';
import { explain } from './explain.js';

/** Connects the controls that the ready-made button lacks, and says when signing in does not work. */
export function connectAccount(client) {
  /** Each new state replaces what was said, so that no failure outlasts its cause. */
  function showState({ status, error } = client.getState()) {
    if (status === 'error') say({ failure: `Your sign-in cannot be checked. ${explain(error)}` });
    else say({ progress: status === 'loading' ? 'Checking your sign-in…' : '' });
  }

  byId('another-account').onclick = async () => {
    showState();
    try {
      await client.signIn({ prompt: 'login' });
    } catch (error) {
      if (error.code !== 'cancelled') say({ failure: explain(error) });
    }
  };

  byId('sign-out-everywhere').onclick = async () => {
    const returnUrl = location.origin + location.pathname;
    const signingOut = client.signOut({ everywhere: true, returnUrl });
    say({ progress: 'Signing you out everywhere…' });
    try {
      await signingOut;
    } catch (error) {
      say({ failure: `You are signed out here, but not everywhere. ${explain(error)}` });
    }
  };

  // The Back button can bring this page back as it was when it left for the sign-out.
  addEventListener('pageshow', ({ persisted }) => persisted && showState());
  client.subscribe(showState);
  showState();
  byId('account').hidden = false;
}
