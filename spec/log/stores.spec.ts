import { RemoteStore } from './remote-store.js';
import { describeLog } from './suite.js';

describeLog('a log in memory', async () => ({}));

describeLog('a log on a store that answers late', async () => ({ store: new RemoteStore() }), {
  shared: true,
});
