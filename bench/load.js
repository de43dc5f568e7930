import {
  checkBrokerReplicas,
  checkPostgresKill,
  checkSentinelFailover,
} from './broker-replicas.js';
import { checkFaults } from './faults.js';
import { checkHeap } from './heap.js';
import { checkReplicas } from './replicas.js';
import { runParts } from './support/report.js';

await runParts({
  replicas: checkReplicas,
  broker: checkBrokerReplicas,
  postgres: checkPostgresKill,
  sentinel: checkSentinelFailover,
  faults: checkFaults,
  heap: checkHeap,
});
