import {
  checkBrokerReplicas,
  checkPostgresKill,
  checkSentinelFailover,
} from './broker-replicas.js';
import { measureChecks, measureLogins, TWO_BROKERS } from './bursts.js';
import { checkFaults } from './faults.js';
import { checkHeap } from './heap.js';
import { checkReplicas } from './replicas.js';
import { runParts } from './support/report.js';
import { checkUpgrade } from './upgrade.js';

await runParts({
  replicas: checkReplicas,
  broker: checkBrokerReplicas,
  postgres: checkPostgresKill,
  sentinel: checkSentinelFailover,
  checks: () => measureChecks(TWO_BROKERS),
  logins: () => measureLogins(TWO_BROKERS),
  upgrade: checkUpgrade,
  faults: checkFaults,
  heap: checkHeap,
});
