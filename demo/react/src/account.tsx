import { useState, type ReactElement } from 'react';
import { useSilentToken } from 'silent-token/react';

export function Account({ title, api }: { title: string; api: string }): ReactElement {
  const { status, claims, cookiesBlocked, signIn, signOut, fetch } = useSilentToken();
  const [note, setNote] = useState('');
  const showFailure = (error: Error): void => setNote(error.message);

  async function callApi(): Promise<void> {
    const { greeting } = (await (await fetch(`${api}/greeting`)).json()) as { greeting: string };
    setNote(greeting);
  }

  return (
    <section className="featured">
      <h2>{title}</h2>
      <p id="who">{claims ? `Signed in as ${claims.name ?? claims.sub}` : status}</p>
      {claims && (
        <p id="expiry">The token lasts until {new Date(claims.exp * 1000).toLocaleTimeString()}</p>
      )}
      <div className="buttons">
        {claims ? (
          <>
            <button id="call-api" onClick={() => callApi().catch(showFailure)}>
              Call the API
            </button>
            <button id="sign-out" onClick={() => signOut().catch(showFailure)}>
              Sign out
            </button>
          </>
        ) : (
          <button id="sign-in" onClick={() => signIn().catch(showFailure)}>
            {cookiesBlocked ? 'Continue' : 'Sign in'}
          </button>
        )}
      </div>
      <p id="note" role="status">
        {note}
      </p>
    </section>
  );
}
