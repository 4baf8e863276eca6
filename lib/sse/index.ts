export { serveSSE } from './node.js';
export type { SSEOptions, SSESource } from './types.js';
export { sseResponse } from './web.js';
