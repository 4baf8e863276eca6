// The program that every runtime runs. It prints one report, and must then end by itself.
import { type Report, runChecks } from './checking.js';
import { channels } from './checks/channels.js';
import { logAndBridge } from './checks/log-and-bridge.js';
import { pipeline } from './checks/pipeline.js';
import { pubsub } from './checks/pubsub.js';
import { starvation } from './checks/starvation.js';

const versions = globalThis.process?.versions;
const report: Report = {
  // Bun and Deno also claim a version of Node.
  version: versions?.bun ?? versions?.deno ?? versions?.node ?? navigator.userAgent,
  outcomes: await runChecks({
    ...channels,
    ...pubsub,
    ...pipeline,
    ...starvation,
    ...logAndBridge,
  }),
};
console.log(JSON.stringify(report));
