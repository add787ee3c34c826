// A process that holds a store and makes the calls that its parent sends.
import { parseConfig, systemClock, type Store } from '@cachetree/core';
import { sqlite } from '../src/index.ts';
import { meetingSqlite } from '../src/internal.ts';

const NOBODY = 65534;
let store: Store;

async function call(method: string, input: never) {
  // File modes do not bind root.
  if (method === 'dropPrivileges') return process.getuid!() === 0 && process.setuid!(NOBODY);
  if (method === 'standBy') {
    const config = parseConfig({ shape: { standbys: 1 }, ...(input as object) });
    const { signal } = new AbortController();
    store = await sqlite().standBy!(config, { signal, clock: systemClock });
    return store.opened;
  }
  if (method === 'find') return meetingSqlite().findOwner(parseConfig({ store: input }), 't');
  if (method === 'row') return (await store.load([input], [])).rows[0];
  if (method === 'host') {
    const config = parseConfig({ shape: { standbys: 1 }, ...(input as object) });
    await meetingSqlite().findOwner(config, 't');
    const host = await meetingSqlite().open(config);
    store = host;
    return host.announce(String(process.pid));
  }
  if (method === 'stopInCommit') {
    const receipt = { client: 'c', highest: 1, settledBelow: 1 };
    let hasStopped = false;
    const stop = () => ((hasStopped ||= process.kill(process.pid, 'SIGSTOP')), '');
    Object.defineProperty(receipt, 'body', { get: stop });
    return store.commit({ ...input, receipts: [receipt] });
  }
  if (method !== 'open') return store[method as 'commit'](input);
  store = await sqlite().open(parseConfig({ store: input }));
  return store.opened;
}

process.on('message', ([method, input]: [string, never]) => {
  call(method, input).then(
    (result) => process.send!({ result }),
    ({ code, message }) => process.send!({ error: { code, message } }),
  );
});
