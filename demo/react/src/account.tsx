import { useEffect, useState } from 'react';
import type { SilentTokenError } from 'silent-token';
import { useSilentToken } from 'silent-token/react';
import { explain } from './explain';

/** Has the controls that the ready-made button lacks, and says when signing in does not work. */
export function Account() {
  const { status, claims, error, signIn, signOut } = useSilentToken();
  const [failure, setFailure] = useState('');
  useEffect(() => setFailure(''), [claims]);

  function report(action: Promise<unknown>) {
    setFailure('');
    action.catch((error: SilentTokenError) => {
      if (error.code !== 'cancelled') setFailure(explain(error));
    });
  }

  const anotherAccount = () => report(signIn({ prompt: 'login' }));
  const returnUrl = location.origin + import.meta.env.BASE_URL;
  const signOutEverywhere = () => report(signOut({ everywhere: true, returnUrl }));

  return (
    <>
      <div className="buttons">
        <button onClick={anotherAccount}>Use another account</button>
        {claims && <button onClick={signOutEverywhere}>Sign out everywhere</button>}
      </div>
      {status === 'error' && <p role="alert">Your sign-in cannot be checked. {explain(error)}</p>}
      {failure && <p role="alert">{failure}</p>}
    </>
  );
}
