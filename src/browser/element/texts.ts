/** The attribute `text-` and a text's name replaces that text. */
export const TEXTS = {
  loading: 'Loading',
  'sign-in': 'Sign in',
  continue: 'Continue',
  'signing-in': 'Signing in',
  'signed-in': 'Signed in as',
  'sign-out': 'Sign out',
  error: 'Something went wrong',
  'popup-blocked': 'Allow popups to sign in',
  denied: 'Not signed in',
  retry: 'Try again',
};

export type TextName = keyof typeof TEXTS;

/** embed.js leaves this on its client. It has only the texts that differ from the English ones. */
export interface Language {
  tag?: string;
  texts?: Partial<typeof TEXTS>;
}

export function textFor(name: TextName, button: HTMLElement, language?: Language): string {
  return button.getAttribute(`text-${name}`)?.trim() || language?.texts?.[name] || TEXTS[name];
}
