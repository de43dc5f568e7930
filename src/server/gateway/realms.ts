import { readSecret } from '../config/index.js';
import { readRealm, type Realm } from '../json-mode/index.js';
import type { Log } from '../shared/index.js';
import { withoutFinalSlash } from '../../protocol/index.js';
import type { GatewayConfig } from './config.js';

/** The config's realms. The top level is one too, if it has clients and no realm takes its path. */
export function readRealms(config: GatewayConfig, log: Log): Realm[] {
  const needsSecret = [config, ...config.realms].some(({ handoff }) => handoff);
  const secret = needsSecret ? readSecret('SILENT_TOKEN_SECRET') : undefined;

  function read(overrides: GatewayConfig['realms'][number], prefix = ''): Realm {
    const { clients = {}, handoff, ...rest } = { ...config, ...overrides };
    try {
      return readRealm({
        ...rest,
        clients,
        handoff: handoff ?? undefined,
        secret: handoff ? secret : undefined,
        log,
      });
    } catch (error) {
      const { message } = error as Error;
      const isOwn = /^(clients|handoff|\w+Path)\b/.test(message);
      throw new TypeError(isOwn ? prefix + message : message, { cause: error });
    }
  }

  const realms = config.realms.map((overrides, index) => read(overrides, `realms[${index}].`));
  const top = config.clients || !realms.length ? read({}) : undefined;
  if (top && !realms.some(({ realm }) => realm === top.realm)) realms.push(top);

  const paths = realms
    .flatMap(({ authorizePath, jsonPath }) => [authorizePath, jsonPath ?? []].flat())
    .map(withoutFinalSlash);
  const shared = paths.find((path, index) => paths.indexOf(path) !== index);
  if (shared)
    throw new TypeError(
      `realms must each have an authorizePath, and any jsonPath, of their own. Two have ${shared}.`,
    );
  return realms;
}
