import type { Client } from 'silent-token';
import { useClaims } from 'silent-token/react';
import { SignInButton } from '../button';

export function Checking() {
  return <p role="status">Checking your sign-in…</p>;
}

export function SignedOut({ client }: { client: Client }) {
  return (
    <>
      <h1>You are signed out</h1>
      <p>Sign in to see this page.</p>
      <SignInButton client={client} />
    </>
  );
}

export function Forbidden() {
  return (
    <>
      <h1>For managers only</h1>
      <p>You are signed in as {useClaims().name}, who is not a manager.</p>
    </>
  );
}

export function NotFound() {
  return <h1>There is no such page</h1>;
}

/** Stands in for data that has not come yet. */
export function Pending({ failure }: { failure?: string }) {
  return failure ? <p role="alert">{failure} Trying again…</p> : <p role="status">Loading…</p>;
}
