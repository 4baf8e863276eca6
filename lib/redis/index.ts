export type { RedisClient } from './client.js';
export { redisStore, type RedisStoreOptions } from './store.js';
export { redisTransport, type RedisTransportOptions } from './transport.js';
