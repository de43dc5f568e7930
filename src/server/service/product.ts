import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ServiceConfig } from '../config/index.js';
import type { About, Observer, Subject } from '../shared/index.js';

/** What the process gives the product that it runs. */
export interface Tools {
  log: (message: string, subject?: Subject) => void;
  observer: Observer;
}

/** One request. The product fills in `about` where it knows more than the status. */
export interface Handling {
  request: IncomingMessage;
  response: ServerResponse;
  id: string;
  about?: About;
}

/** A product with one config. A reload makes another, and requests under way finish on this one. */
export interface Running {
  handle: (handling: Handling) => void;
  /** Answers on the config's `admin` address. */
  handleAdmin?: (handling: Handling) => void;
  /** Goes into the line that says where it listens. */
  about?: Record<string, string>;
  /** How long a shutdown waits for requests. */
  drainMs: number;
}

/** The gateway or the broker, as the process sees it. */
export interface Product<Config extends ServiceConfig> {
  /** @throws an error that names each bad field. */
  readConfig: (parsed: unknown) => Config;
  /** Checks the config's meaning and its secrets. Before `open` it touches neither the network nor the store. */
  configure: (config: Config, tools: Tools) => Running;
  /** Fields beside `listen` and `metrics` that a reload cannot change. */
  fixed: (keyof Config & string)[];
  /** Rejects if the process should not start. */
  open?: () => Promise<void>;
  /** Rejects while requests cannot be served. */
  ready?: () => Promise<void>;
  close?: () => Promise<void>;
}
