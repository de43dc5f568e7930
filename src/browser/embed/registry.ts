import { withoutFinalSlash } from '../../protocol/index.js';
import type { Client } from '../client/index.js';
import { isFailedClient, type SilentTokenGlobal } from '../global/index.js';
import type { Embed } from './embed.js';
import { findClient, findClientOfRunningCode, type PageClients } from './find-client.js';

/** The list is under a shared symbol, because each load of embed.js has its own module variables. */
const EMBEDS: unique symbol = Symbol.for('silent-token.embeds');

type GlobalWithEmbeds = SilentTokenGlobal & { [EMBEDS]?: Embed[] };

export function embedsOn(silentToken: GlobalWithEmbeds): Embed[] {
  return silentToken[EMBEDS] ?? [];
}

/** Adds an embed to the page's list, and gives its client, which an equal embed may have made. */
export function registerEmbed(
  silentToken: GlobalWithEmbeds,
  embed: Omit<Embed, 'client'>,
  createClient: () => Client,
): Client {
  silentToken[EMBEDS] ??= prepareForSeveralClients(silentToken);
  const embeds = silentToken[EMBEDS];
  const equalEmbed = embeds.find(({ signature }) => signature === embed.signature);
  const client = equalEmbed?.client ?? createClient();
  embeds.push({ ...embed, client });
  return client;
}

/** Makes `client` and `getToken` depend on who reads them, and returns the empty list of embeds. */
function prepareForSeveralClients(silentToken: SilentTokenGlobal): Embed[] {
  const { client: existing } = silentToken;
  const scriptClient = existing && !isFailedClient(existing) ? existing : undefined;
  const page: PageClients = { embeds: [], scriptClient };

  /** A silent-token.min.js that loads later sets its client, which joins the list. */
  function addScriptClient(client: Client): void {
    const script = document.currentScript as HTMLScriptElement | null;
    const { authority = '', clientId = '' } = script?.dataset ?? {};
    const names = { authority: withoutFinalSlash(authority), clientId };
    page.embeds.push({ ...names, signature: '', client, script });
  }

  const getClient = (): Client => findClientOfRunningCode(page);
  const getToken: Client['getToken'] = (options) => getClient().getToken(options);
  silentToken.findClient = (which) => findClient(page, which);
  Object.defineProperties(silentToken, {
    client: { enumerable: true, configurable: true, get: getClient, set: addScriptClient },
    // That later script also sets `getToken`, which must neither throw nor take effect.
    getToken: { enumerable: true, configurable: true, get: () => getToken, set() {} },
  });
  return page.embeds;
}
