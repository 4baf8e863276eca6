export { jetStreamStore, type JetStreamStoreOptions } from './store.js';
export { natsTransport, type NatsTransportOptions } from './transport.js';
