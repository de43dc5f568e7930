import { createServer, type Server } from 'node:http';
import type { Observer } from '../shared/index.js';
import { countDroppedLines } from './output.js';
import type { Handling } from './product.js';

/** Any other word counts as `other`, since a provider may send what it likes. */
const OUTCOMES = new Set(
  `granted sent_to_login signed_out return_page login_required consent_required interaction_required account_selection_required access_denied
  unauthorized_client invalid_client invalid_request invalid_grant invalid_scope invalid_target invalid_proof
  unsupported_response_type temporarily_unavailable server_error`.split(/\s+/),
);
const BUCKETS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

export interface Metrics extends Observer {
  request: (handling: Handling, ms: number) => void;
  reload: (outcome: 'applied' | 'refused') => void;
  /** Serves `/metrics`. It is not yet listening. */
  server: Server;
}

function classOf(status: number): string {
  return status >= 200 && status < 600 ? `${Math.floor(status / 100)}xx` : 'other';
}

function outcomeOf({ about, response }: Handling): string {
  if (about?.outcome) return OUTCOMES.has(about.outcome) ? about.outcome : 'other';
  return response.writableEnded ? classOf(response.statusCode) : 'aborted';
}

/** No label holds a client, an origin or a path: each has a fixed set of values. */
export async function createMetrics(version: string): Promise<Metrics> {
  const { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } =
    await import('prom-client').catch(() => {
      throw new Error(
        'metrics needs the package prom-client. Install it with: npm install prom-client',
      );
    });
  const register = new Registry();
  collectDefaultMetrics({ register });
  const named = (
    name: string,
    help: string,
    labelNames = ['outcome'],
  ): { name: string; help: string; labelNames: string[]; registers: [typeof register] } => ({
    name: `silent_token_${name}`,
    help,
    labelNames,
    registers: [register],
  });
  new Gauge(named('build_info', 'The version that is running.', ['version'])).set({ version }, 1);
  const requests = new Counter(named('requests_total', 'Requests, by outcome.'));
  const latency = new Histogram({
    ...named('request_duration_seconds', 'Time to answer a request.', []),
    buckets: BUCKETS,
  });
  const calls = new Counter(
    named('provider_calls_total', 'Requests to the provider, by the class of its status.'),
  );
  const callLatency = new Histogram({
    ...named('provider_call_duration_seconds', "Time to the provider's answer.", []),
    buckets: BUCKETS,
  });
  const refreshes = new Counter(named('refreshes_total', "The broker's refreshes, by outcome."));
  const blocked = new Counter(
    named('cookies_blocked_total', 'Refusals for which the browser had withheld its cookies.', []),
  );
  const reloads = new Counter(named('reloads_total', 'Reloads of the config, by outcome.'));
  new Counter({
    ...named('log_lines_dropped_total', 'Log lines that standard output did not take.', []),
    collect() {
      this.reset();
      this.inc(countDroppedLines());
    },
  });

  return {
    request(handling, ms) {
      requests.inc({ outcome: outcomeOf(handling) });
      latency.observe(ms / 1000);
      if (handling.about?.cookiesBlocked) blocked.inc();
    },
    providerCall(status, startedAt) {
      calls.inc({ outcome: status ? classOf(status) : 'failed' });
      callLatency.observe((performance.now() - startedAt) / 1000);
    },
    refresh: (outcome) => refreshes.inc({ outcome }),
    reload: (outcome) => reloads.inc({ outcome }),
    server: createServer(({ url }, response) => {
      if (url?.split('?')[0] !== '/metrics') return void response.writeHead(404).end();
      register.metrics().then(
        (text) => response.writeHead(200, { 'content-type': register.contentType }).end(text),
        () => response.writeHead(500).end(),
      );
    }),
  };
}
