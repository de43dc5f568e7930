import type { Client } from 'silent-token';
import 'silent-token/jsx';

/** React 19 also takes `client={client}`. React 18 would turn that into an attribute. */
export function SignInButton({ client }: { client: Client }) {
  return (
    <silent-token-button
      ref={(button) => {
        if (button) button.client = client;
      }}
    />
  );
}
