export type { BrokerOptions } from '../bridge/prefix.js';
export { jetStreamStore, type JetStreamStoreOptions } from './store.js';
export { natsTransport } from './transport.js';
