import { measureBroker } from './broker.js';
import { measureChecks, measureLogins, ONE_BROKER } from './bursts.js';
import { measureColdVisit } from './cold-visit.js';
import { measureCustomers } from './customers.js';
import { measureKeycloak } from './keycloak.js';
import { measureLatency } from './latency.js';
import { measureOperations } from './operations.js';
import { measureScale } from './scale.js';
import { measureSize } from './size.js';
import { runParts } from './support/report.js';
import { measureThroughput } from './throughput.js';
import { measureUncached } from './uncached.js';

await runParts(
  {
    size: measureSize,
    latency: measureLatency,
    cold: measureColdVisit,
    throughput: measureThroughput,
    broker: measureBroker,
    uncached: measureUncached,
    operations: measureOperations,
    checks: () => measureChecks(ONE_BROKER),
    logins: () => measureLogins(ONE_BROKER),
    scale: measureScale,
    customers: measureCustomers,
  },
  { keycloak: measureKeycloak },
);
