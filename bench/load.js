import { checkFaults } from './faults.js';
import { checkHeap } from './heap.js';
import { checkReplicas } from './replicas.js';
import { runParts } from './support/report.js';

await runParts({ replicas: checkReplicas, faults: checkFaults, heap: checkHeap });
