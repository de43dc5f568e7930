import { measureBroker } from './broker.js';
import { measureColdVisit } from './cold-visit.js';
import { measureCustomers } from './customers.js';
import { measureKeycloak } from './keycloak.js';
import { measureLatency } from './latency.js';
import { measureScale } from './scale.js';
import { measureSize } from './size.js';
import { runParts } from './support/report.js';
import { measureThroughput } from './throughput.js';

await runParts(
  {
    size: measureSize,
    latency: measureLatency,
    cold: measureColdVisit,
    throughput: measureThroughput,
    broker: measureBroker,
    scale: measureScale,
    customers: measureCustomers,
  },
  { keycloak: measureKeycloak },
);
