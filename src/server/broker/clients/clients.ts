import { refuseOption, type Log } from '../../shared/index.js';
import type { Apis } from '../config/apis.js';
import type { BrokerConfig } from '../config/schema.js';
import type { CodeOptions, Settings } from '../config/settings.js';
import { rulesMetBy } from '../support/origin-rules.js';
import type { RealClients } from './answers.js';
import { readClient, type Client } from './client.js';
import { createLookup, type FindClient } from './lookup.js';
import { readClientSource } from './source.js';

/** Every client: those that the config lists, and those in the operator's database. */
export interface Clients {
  listed: ReadonlyMap<string, Client>;
  find: FindClient;
  /** Whether some client may have this origin. With a lookup, any origin may be a customer's. */
  mayHaveOrigin: (origin: string) => boolean;
}

function readListedClients(
  { clients, clientLookup }: BrokerConfig,
  apis: Apis,
): Map<string, Client> {
  if (!clientLookup && !Object.keys(clients).length) {
    refuseOption(
      'clients',
      'an object such as { "widget": { "origins": ["https://site-a.example"] } }, unless there is a clientLookup',
    );
  }
  return new Map(
    Object.entries(clients).map(([id, entry]) => [id.trim(), readClient(apis, id.trim(), entry)]),
  );
}

/** @throws TypeError that names a bad option. */
export function createClients(
  settings: Settings,
  config: BrokerConfig,
  { find, real, warn }: { find: CodeOptions['find']; real: RealClients; warn: Log },
): Clients {
  const listed = readListedClients(config, settings.apis);
  const source = readClientSource(config, find);
  const lookUp = source && createLookup(settings, source, real, warn);
  const rules = new Set([...listed.values()].flatMap((client) => client.rules));
  return {
    listed,
    find: (id, call) => listed.get(id) ?? lookUp?.(id, call),
    mayHaveOrigin: (origin) => rulesMetBy(origin).some((rule) => !!source || rules.has(rule)),
  };
}
