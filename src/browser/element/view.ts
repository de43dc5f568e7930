import type { Claims, SilentTokenError } from '../client/index.js';
import { addStyles } from './styles.js';

/** What the button shows. Its `state` attribute says which. */
export type ButtonState = 'loading' | 'sign-in' | 'continue' | 'signing-in' | 'signed-in' | 'error';

/** Each can be replaced by the attribute `text-` and its name. */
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

/** What embed.js leaves on its client. `texts` has those that differ from `TEXTS`. */
export interface Language {
  tag?: string;
  texts?: Partial<typeof TEXTS>;
}

export interface Shown {
  state: ButtonState;
  claims?: Claims;
  error?: SilentTokenError;
}

function nameIn({ name, preferred_username: handle, email, sub }: Claims): string {
  return (
    [name, handle, email]
      .find((text): text is string => typeof text === 'string' && !!text.trim())
      ?.trim() ?? sub
  );
}

/** Builds the shadow tree, and gives the function that draws in it. Everything is written as text. */
export function createView(
  host: HTMLElement,
  onClick: (repeated: boolean) => void,
): (shown: Shown, language?: Language) => void {
  const root = host.attachShadow({ mode: 'open', delegatesFocus: true });
  function add(parent: ParentNode, tag: string, attributes: Record<string, string>): HTMLElement {
    const element = parent.appendChild(document.createElement(tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  }
  const container = add(root, 'div', { part: 'container' });
  const avatar = add(container, 'span', { part: 'avatar', 'aria-hidden': 'true' });
  const status = add(container, 'span', { part: 'status', role: 'status', dir: 'auto' });
  // One button for every state, and never disabled, so that it keeps the focus.
  const button = add(container, 'button', { part: 'button', type: 'button' });
  const spinner = add(button, 'span', { part: 'spinner' });
  const label = add(button, 'span', { part: 'label' });
  button.addEventListener('click', ({ detail }) => onClick(detail > 1));
  button.addEventListener('keydown', (event) => {
    if (event.repeat && event.key === 'Enter') event.preventDefault();
  });
  // The button changes its meaning, so a pointer must not leave the focus on it: Space is for scrolling.
  host.addEventListener('mouseup', () => button.blur());

  return ({ state, claims, error }, language) => {
    const text = (name: keyof typeof TEXTS): string =>
      host.getAttribute(`text-${name}`)?.trim() || language?.texts?.[name] || TEXTS[name];
    const user = state === 'signed-in' && claims ? nameIn(claims) : '';
    const cause = error?.oauthError === 'access_denied' ? 'denied' : 'error';
    const problem =
      state === 'error' ? text(error?.code === 'popup_blocked' ? 'popup-blocked' : cause) : '';
    const said = user || problem || (state === 'signing-in' ? text(state) : '');
    addStyles(root);
    if (host.getAttribute('state') !== state) host.setAttribute('state', state);
    container.className = user || problem ? 'card' : '';
    avatar.hidden = !user;
    avatar.textContent = [...user][0]?.toUpperCase() ?? '';
    // Written again, a live region would be read out again at every renewal.
    if (status.textContent !== said) status.textContent = said;
    status.title = user ? `${text('signed-in')} ${user}` : problem && (error?.message ?? '');
    spinner.hidden = state !== 'loading' && state !== 'signing-in';
    label.textContent = text(user ? 'sign-out' : problem ? 'retry' : state);
    button.setAttribute('aria-disabled', `${state === 'loading'}`);
  };
}
