// A process that owns a store whose log a reader holds back, stands by too, and closes nothing.
import { parseConfig, systemClock } from '@cachetree/core';
import { meetingSqlite } from '../src/internal.ts';

const config = parseConfig({ store: process.argv[2], lease: 60_000, shape: { standbys: 1 } });
const plugin = meetingSqlite();
const store = await plugin.open(config);
await store.announce('here');
const rows = [{ key: 'a', value: 'v'.repeat(33 * 2 ** 20), version: 1, expiresAt: 0 }];
await store.commit({ rows, receipts: [], position: 1, at: 1 });
const standBy = (signal: AbortSignal) => plugin.standBy(config, { signal, clock: systemClock });

const waiting = new AbortController();
const aborted = standBy(waiting.signal).catch(() => 'aborted');
void standBy(new AbortController().signal);
const { announcement } = await plugin.findOwner(config, 't');
waiting.abort();
process.stdout.write(`${await aborted} ${announcement} ${await store.redeem('t')}`);
