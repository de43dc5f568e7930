import type { Claims, SilentTokenError } from '../client/index.js';
import { attachCause } from './cause.js';
import { addStyles } from './styles.js';
import { textFor, type Language, type TextName } from './texts.js';

/** This is what the button shows. The element's attribute `state` has the same value as `state`. */
export interface Appearance {
  state: 'loading' | 'sign-in' | 'continue' | 'signing-in' | 'signed-in' | 'error';
  claims?: Claims;
  error?: SilentTokenError;
}

interface Wording {
  label: string;
  /** The status stands beside the button, and screen readers announce it. */
  status?: string;
  tooltip?: string;
}

/** Builds the shadow tree, and gives the function that draws in it. Everything is written as text. */
export function createView(
  host: HTMLElement,
  onClick: (isRepeat: boolean) => void,
): (appearance: Appearance, language?: Language) => void {
  const root = host.attachShadow({ mode: 'open', delegatesFocus: true });
  const container = append(root, 'div', { part: 'container' });
  const avatar = append(container, 'span', { part: 'avatar', 'aria-hidden': 'true' });
  const status = append(container, 'span', { part: 'status', role: 'status', dir: 'auto' });
  // One button serves every state and is never disabled, so that it keeps the focus.
  const button = append(container, 'button', {
    part: 'button',
    type: 'button',
    'aria-describedby': 'cause',
  });
  const spinner = append(button, 'span', { part: 'spinner' });
  const label = append(button, 'span', { part: 'label' });
  // An error's message is in English, whatever the language of the page.
  const bubble = append(container, 'span', {
    part: 'cause',
    id: 'cause',
    role: 'tooltip',
    popover: 'manual',
    lang: 'en',
    dir: 'ltr',
    hidden: '',
  });
  const setCause = attachCause(bubble, status, button);

  button.addEventListener('click', ({ detail: clickCount }) => onClick(clickCount > 1));
  // A held Enter key would sign in and out by turns.
  button.addEventListener('keydown', (event) => {
    if (event.repeat && event.key === 'Enter') event.preventDefault();
  });
  // After a click with the mouse, Space must scroll the page, and not press the button again.
  host.addEventListener('mouseup', () => button.blur());

  return (appearance, language) => {
    const { state } = appearance;
    const wording = wordingFor(appearance, (name) => textFor(name, host, language));
    const statusText = wording.status ?? '';
    addStyles(root);
    if (host.getAttribute('state') !== state) host.setAttribute('state', state);
    container.className = state === 'signed-in' || state === 'error' ? 'card' : '';

    avatar.hidden = state !== 'signed-in';
    avatar.textContent = state === 'signed-in' ? initialOf(statusText) : '';
    // If the same text were written again, a screen reader would repeat it at every renewal.
    if (status.textContent !== statusText) status.textContent = statusText;
    status.title = wording.tooltip ?? '';
    spinner.hidden = state !== 'loading' && state !== 'signing-in';
    label.textContent = wording.label;
    button.setAttribute('aria-disabled', `${state === 'loading'}`);
    setCause(appearance.error?.message ?? '');
  };
}

function wordingFor(
  { state, claims, error }: Appearance,
  text: (name: TextName) => string,
): Wording {
  if (claims) {
    const name = displayNameOf(claims);
    return { label: text('sign-out'), status: name, tooltip: `${text('signed-in')} ${name}` };
  }
  if (state === 'error')
    return { label: text('retry'), status: text(textNameFor(error)), tooltip: error?.message };
  if (state === 'signing-in') return { label: text(state), status: text(state) };
  return { label: text(state) };
}

function textNameFor(error?: SilentTokenError): TextName {
  if (error?.code === 'popup_blocked') return 'popup-blocked';
  return error?.oauthError === 'access_denied' ? 'denied' : 'error';
}

function displayNameOf({ name, preferred_username: username, email, sub }: Claims): string {
  const names = [name, username, email].map((one) => (typeof one === 'string' ? one.trim() : ''));
  return names.find(Boolean) ?? sub;
}

/** The first character may be outside the basic plane, where `name[0]` would give half of it. */
function initialOf(name: string): string {
  return [...name][0]?.toUpperCase() ?? '';
}

function append(parent: ParentNode, tag: string, attributes: Record<string, string>): HTMLElement {
  const element = parent.appendChild(document.createElement(tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}
