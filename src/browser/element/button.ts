import type { GivenClient } from '../bindings/index.js';
import { SilentTokenError } from '../client/index.js';
import type { SilentTokenGlobal } from '../global/index.js';
import { createController, type Controller } from './controller.js';
import { createAnnouncer } from './events.js';
import { TEXTS, type Language } from './texts.js';
import { createView, type Appearance } from './view.js';

const TAG = 'silent-token-button';
const WAIT_FOR_CLIENT_MS = 1000;

const NO_CLIENT_ERROR = new SilentTokenError(
  'invalid_config',
  `<${TAG}> has no client. Load embed.js, or set its client property.`,
);

export function defineButton(): void {
  // A server has no elements, and another copy of the SDK may have come first.
  if (globalThis.customElements && !customElements.get(TAG))
    customElements.define(TAG, createButtonClass());
}

/** The class is made in a function, because a server has no `HTMLElement` to extend. */
function createButtonClass(): CustomElementConstructor {
  const connectedButtons = new Set<Button>();

  class Button extends HTMLElement {
    static observedAttributes = [
      'client-id',
      'authority',
      // A library that morphs the page removes this attribute, and the styles need it back.
      'state',
      ...Object.keys(TEXTS).map((name) => `text-${name}`),
    ];

    /** Each embed.js calls this, since its buttons may have come before it. */
    static refresh(): void {
      for (const button of connectedButtons) button.#attachToClient();
    }

    #givenClient: GivenClient | undefined;
    #attachedClient: (GivenClient & { language?: Language }) | undefined;
    #controller: Controller | undefined;
    #hasWaitedForClient = false;
    readonly #draw = createView(this, (isRepeat) => this.#onClick(isRepeat));
    readonly #announce = createAnnouncer(this);

    constructor() {
      super();
      // A property that was set before the element was defined would hide the accessor below.
      const earlyProperty = Object.getOwnPropertyDescriptor(this, 'client');
      this.#givenClient = earlyProperty?.value as GivenClient | undefined;
      Reflect.deleteProperty(this, 'client');
    }

    get client(): GivenClient | undefined {
      return this.#givenClient ?? findClientOfScriptTag(this);
    }

    set client(client: GivenClient | undefined) {
      this.#givenClient = client;
      this.#attachToClient();
    }

    connectedCallback(): void {
      connectedButtons.add(this);
      this.#attachToClient();
      if (this.#attachedClient) return;
      afterWaitingForClient(() => {
        this.#hasWaitedForClient = true;
        this.#attachToClient();
      });
    }

    disconnectedCallback(): void {
      connectedButtons.delete(this);
      this.#attachToClient();
    }

    attributeChangedCallback(name: string): void {
      if (name === 'state') this.#render();
      else this.#attachToClient();
    }

    #onClick(isRepeat: boolean): void {
      if (this.#controller) this.#controller.click(isRepeat);
      else this.#attachToClient();
    }

    /** A button that is not in the page lets go of its client, so that renewal can stop. */
    #attachToClient(): void {
      const client = connectedButtons.has(this) ? this.client : undefined;
      if (client !== this.#attachedClient) {
        this.#controller?.stop();
        this.#attachedClient = client;
        this.#controller = client && createController(client, () => this.#render());
      }
      this.#render();
    }

    #render(): void {
      if (!connectedButtons.has(this)) return;
      const appearance = this.#controller?.getAppearance() ?? this.#appearanceWithoutClient();
      this.#announce(this.#attachedClient?.getState(), appearance.error);
      this.#draw(appearance, this.#attachedClient?.language);
    }

    #appearanceWithoutClient(): Appearance {
      if (this.#hasWaitedForClient) return { state: 'error', error: NO_CLIENT_ERROR };
      return { state: 'loading' };
    }
  }

  return Button;
}

function findClientOfScriptTag(button: HTMLElement): GivenClient | undefined {
  const silentToken = (globalThis as { SilentToken?: SilentTokenGlobal }).SilentToken;
  if (!silentToken?.findClient) return silentToken?.client;
  const clientId = button.getAttribute('client-id')?.trim();
  const authority = button.getAttribute('authority')?.trim();
  return silentToken.findClient({ clientId, authority, near: button });
}

/** A framework sets the property a moment later, and a script tag may come further down the page. */
function afterWaitingForClient(callback: () => void): void {
  setTimeout(() => {
    if (document.readyState === 'complete') callback();
    else addEventListener('load', callback, { once: true });
  }, WAIT_FOR_CLIENT_MS);
}
