import { measureLatency } from './latency.js';
import { measureSize } from './size.js';
import { runParts } from './support/report.js';
import { measureThroughput } from './throughput.js';

await runParts({ size: measureSize, latency: measureLatency, throughput: measureThroughput });
