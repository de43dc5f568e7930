import { isFields, isLoopback, parseUrl } from '../../protocol/index.js';
import type { ServiceConfig } from '../../server/config/index.js';
import { prepareService, type Product, type Service } from '../../server/service/index.js';
import { UsageError } from './arguments.js';
import { readVersion } from './version.js';

type ServerConfig = ServiceConfig & { publicUrl: string };

/** A mistake in a config file, as a usage error. */
export function blame(file: string): (error: Error) => never {
  return (error) => {
    throw new UsageError(`${file}: ${error.message}`);
  };
}

/** On loopback there is seldom a proxy, so a port that only `publicUrl` names is likely a slip. */
function findPortSlip(parsed: unknown, { publicUrl, listen }: ServerConfig): string | undefined {
  const url = parseUrl(publicUrl);
  const isChosen = isFields(parsed) && isFields(parsed.listen) && 'port' in parsed.listen;
  if (isChosen || !url || !isLoopback(url)) return;
  const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
  if (port === listen.port) return;
  const setting = (value: number): string => `"listen": { "port": ${value} }`;
  const fix =
    url.protocol === 'https:'
      ? `It speaks plain http, so have a proxy pass requests on, and set ${setting(listen.port)}.`
      : `Set ${setting(port)}, or ${setting(listen.port)} if a proxy passes requests on.`;
  return `publicUrl has the port ${port}, but the server listens on ${listen.port}, the default. ${fix}`;
}

/** @param checking is true for `--check`, whose warnings are for a person and not for the log. */
export function prepare<Config extends ServerConfig>(
  product: Product<Config>,
  file: string,
  checking = false,
): Promise<Service<Config>> {
  let slip: string | undefined;
  const warning: Product<Config> = {
    ...product,
    readConfig(parsed) {
      const config = product.readConfig(parsed);
      slip = findPortSlip(parsed, config);
      return config;
    },
    configure(config, tools) {
      const running = product.configure(config, tools);
      if (slip && checking) console.log(`Warning: ${slip}`);
      else if (slip) tools.log(slip);
      return running;
    },
  };
  return prepareService(warning, file, readVersion()).catch(blame(file));
}
