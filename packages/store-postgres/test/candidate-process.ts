// A process that stands by for a store, and makes the calls that its parent sends.
import { parseConfig, systemClock, type Store } from '@cachetree/core';
import { postgres } from '../src/index.ts';

let store: Store;

async function call(method: string, input: never[]) {
  if (method === 'standBy') {
    const [url, lease] = input;
    const config = parseConfig({ store: url, lease, shape: { standbys: 1 } });
    const { signal } = new AbortController();
    store = await postgres().standBy!(config, { signal, clock: systemClock });
    return store.opened;
  }
  if (method !== 'stopInLoad') return store[method as 'load'](input[0]!, input[1]!);
  const loading = store.load(input, []);
  process.kill(process.pid, 'SIGSTOP');
  return (await loading).rows.length;
}

process.on('message', ([method, ...input]: [string, ...never[]]) => {
  call(method, input).then(
    (result) => process.send!({ result }),
    ({ code, message }) => process.send!({ error: { code, message } }),
  );
});
