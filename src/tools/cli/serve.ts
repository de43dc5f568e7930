import type { ServiceConfig } from '../../server/config/index.js';
import { prepareService, type Product, type Service } from '../../server/service/index.js';
import { UsageError } from './arguments.js';

/** A mistake in a config file, as a usage error. */
export function blame(file: string): (error: Error) => never {
  return (error) => {
    throw new UsageError(`${file}: ${error.message}`);
  };
}

export function prepare<Config extends ServiceConfig>(
  product: Product<Config>,
  file: string,
): Promise<Service<Config>> {
  return prepareService(product, file).catch(blame(file));
}
