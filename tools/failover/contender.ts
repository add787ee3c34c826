// A process that misses a key when it is told to. Its loader runs until it is told to finish.
import { connect, loadConfig, type ConnectOptions } from '@cachetree/core';
import { zmq } from '@cachetree/transport-zmq';

export type Order = { readonly type: 'miss' | 'finish'; readonly key: string };

export type Word =
  | { readonly type: 'ready' }
  | { readonly type: 'asked' | 'loading'; readonly key: string }
  | { readonly type: 'got'; readonly key: string; readonly value: unknown };

const [file = '', placement = '{}', timeout = ''] = process.argv.slice(2);
const options = { plugins: [zmq()], ...(JSON.parse(placement) as ConnectOptions) };
const cache = await connect(await loadConfig(file), options);
const patient = { timeout: Number(timeout) };
const tell = (word: Word): void => void process.send?.(word);
let finish = (): void => undefined;

process.on('disconnect', () => process.exit());
process.on('message', ({ type, key }: Order) => {
  if (type === 'finish') return finish();
  const finished = new Promise<void>((resolve) => (finish = resolve));
  const load = async (): Promise<number> => {
    tell({ type: 'loading', key });
    await finished;
    return process.pid;
  };
  void cache
    .getOrSet(key, load, { ...patient, exclusive: true })
    .catch(String)
    .then((value) => tell({ type: 'got', key, value }));
  tell({ type: 'asked', key });
});
await cache.get('anything', patient);
tell({ type: 'ready' });
