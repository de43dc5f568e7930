import { SilentTokenError, type Claims, type Client } from '../client/index.js';
import { control, type Controller } from './controller.js';
import { createAnnouncer } from './events.js';
import { createView, TEXTS, type Language, type Shown } from './view.js';

const TAG = 'silent-token-button';

/** `<silent-token-button>`: signs in, shows the user, and signs out. Importing this module defines it. */
export interface SilentTokenButton extends HTMLElement {
  /** The client that it works. By default that of its `embed.js`, or of the script tag. */
  client: Client | undefined;
}

declare global {
  interface HTMLElementTagNameMap {
    'silent-token-button': SilentTokenButton;
  }
  interface GlobalEventHandlersEventMap {
    /** A button has a user, or another user than before. */
    'silent-token-signed-in': CustomEvent<{ claims: Claims }>;
    /** A button's user is gone. `client.waitForSignOut()` tells when the server knows. */
    'silent-token-signed-out': CustomEvent<null>;
    /** A button shows an error. */
    'silent-token-error': CustomEvent<{ error: SilentTokenError }>;
  }
}

/** As much of the global `SilentToken` as a button uses. */
interface Page {
  client?: Client;
  findClient?: (which: {
    clientId?: string;
    authority?: string;
    near?: Node;
  }) => Client | undefined;
}

const NO_CLIENT = new SilentTokenError(
  'invalid_config',
  `<${TAG}> has no client. Load embed.js, or set its client property.`,
);

function define(): void {
  const connected = new Set<Button>();

  class Button extends HTMLElement implements SilentTokenButton {
    static observedAttributes = [
      'client-id',
      'authority',
      // A library that morphs the page takes this off, and the styles need it back.
      'state',
      ...Object.keys(TEXTS).map((name) => `text-${name}`),
    ];

    /** Called by each `embed.js`, since its buttons may have come before it. */
    static refresh(): void {
      for (const button of connected) button.#update();
    }

    #given: Client | undefined;
    #current: (Client & { language?: Language }) | undefined;
    #controller: Controller | undefined;
    #waited = false;
    readonly #draw = createView(this, (repeated) =>
      this.#controller ? this.#controller.click(repeated) : this.#update(),
    );
    readonly #announce = createAnnouncer(this);

    constructor() {
      super();
      // A property that was set before the element was defined hides the accessor.
      this.#given = Object.getOwnPropertyDescriptor(this, 'client')?.value as Client | undefined;
      Reflect.deleteProperty(this, 'client');
    }

    get client(): Client | undefined {
      const page = (globalThis as { SilentToken?: Page }).SilentToken;
      if (this.#given || !page?.findClient) return this.#given ?? page?.client;
      const [clientId, authority] = ['client-id', 'authority'].map((name) =>
        this.getAttribute(name)?.trim(),
      );
      return page.findClient({ clientId, authority, near: this });
    }

    set client(client: Client | undefined) {
      this.#given = client;
      this.#update();
    }

    connectedCallback(): void {
      connected.add(this);
      this.#update();
      // A framework sets the property a moment later, and a script tag may come further down.
      const giveUp = (): void => ((this.#waited = true), this.#update());
      if (!this.#current)
        setTimeout(
          () =>
            document.readyState === 'complete'
              ? giveUp()
              : addEventListener('load', giveUp, { once: true }),
          1000,
        );
    }

    disconnectedCallback(): void {
      connected.delete(this);
      this.#update();
    }

    attributeChangedCallback(name: string): void {
      if (name === 'state') this.#render();
      else this.#update();
    }

    #update(): void {
      const client = connected.has(this) ? this.client : undefined;
      if (client !== this.#current) {
        this.#controller?.stop();
        this.#current = client;
        this.#controller = client && control(client, () => this.#render());
      }
      this.#render();
    }

    #render(): void {
      const waiting: Shown = this.#waited
        ? { state: 'error', error: NO_CLIENT }
        : { state: 'loading' };
      if (!connected.has(this)) return;
      const shown = this.#controller?.shown() ?? waiting;
      this.#announce(shown, this.#current?.getState());
      this.#draw(shown, this.#current?.language);
    }
  }

  customElements.define(TAG, Button);
}

// A server has no elements, and another copy of this module may have come first.
if (globalThis.customElements && !customElements.get(TAG)) define();
