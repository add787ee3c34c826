// A process that owns a store and stands by for it too, and never closes either.
import { parseConfig, systemClock } from '@cachetree/core';
import { meetingPostgres } from '../src/internal.ts';

const config = parseConfig({ store: process.argv[2], lease: 60_000, shape: { standbys: 1 } });
const plugin = meetingPostgres();
const store = await plugin.open(config);
await store.announce('here');
const standBy = (signal: AbortSignal) => plugin.standBy(config, { signal, clock: systemClock });

const waiting = new AbortController();
const aborted = standBy(waiting.signal).catch(() => 'aborted');
void standBy(new AbortController().signal);
const { announcement } = await plugin.findOwner(config, 't');
waiting.abort();
process.stdout.write(`${await aborted} ${announcement} ${await store.redeem('t')}`);
