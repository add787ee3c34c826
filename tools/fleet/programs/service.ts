// One instance of a service. It gives `createCache` nothing but the store, and a way to watch.
import { setTimeout as sleep } from 'node:timers/promises';
import type { StateEntry } from '@cachetree/checker';
import type { NoticeEvent } from '@cachetree/core/internal';
import { createCache, type Cache } from 'cachetree';
import { Journal } from './journal.ts';
import { KEYS, Traffic } from './traffic.ts';
import { hostTime, type Order, type Settings, type Word } from './words.ts';

const settings = JSON.parse(process.argv[2] ?? '') as Settings;
const journal = new Journal(settings);
const tell = (word: Word): void => void (process.connected && process.send?.(word));
let cache: Cache;
let traffic: Traffic;

/** A commit is noticed before anybody is told of it, so the journals have all that was ever seen. */
function onNotice(notice: NoticeEvent): void {
  const at = hostTime() - settings.origin;
  journal.write({ type: 'notice', event: { ...notice, node: settings.name, at } });
  if (notice.type === 'epoch') tell({ type: 'leads', at, position: notice.position });
}

async function obey(order: Order): Promise<unknown> {
  switch (order.type) {
    case 'start': {
      await sleep(Math.max(0, order.at - hostTime()));
      const options = { store: settings.store, [Symbol.for('cachetree.notices')]: onNotice };
      cache = await createCache(options);
      traffic = new Traffic(settings.name, cache, journal);
      // A commit names its client by an id, which this puts on record.
      await traffic.call('get', false);
      return order.isLoaded ? traffic.start() : undefined;
    }
    case 'block':
      return void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, order.ms);
    case 'carry-on':
      return traffic.carriesOn();
    case 'rest':
      return traffic.stop();
    case 'write-critical':
      return traffic.call('set', true);
    case 'read-all': {
      const found = await Promise.all(KEYS.map((key) => cache.getEntry(key)));
      return KEYS.map((key, i) => ({ key, value: found[i]?.value, version: found[i]?.version }));
    }
  }
}

const die = (): never => process.exit(1);
process.once('disconnect', die);
process.on('message', (order: Order) => {
  void obey(order).then((entries) =>
    tell({ type: 'done', entries: (entries ?? []) as StateEntry[] }),
  );
});
// It does not wait for its calls before it closes, and it exits only by having nothing left to do.
process.once('SIGTERM', () => {
  void traffic.stop();
  void cache.close().then(() => process.off('disconnect', die).disconnect());
});
tell({ type: 'ready' });
