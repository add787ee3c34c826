import type { CreateCacheOptions } from '../api.ts';
import type { UseCacheEntry, UseCacheHandler } from './api.ts';
import { backendFor } from './backend.ts';
import { buildIdIfAny } from './build.ts';
import { digest, now } from './common.ts';
import { MAX_ENTRY_BYTES, tooLarge } from './entries.ts';
import { Timeline } from './timeline.ts';

const MAX_PENDING_SETS = 10_000;

type Stored = Omit<UseCacheEntry, 'value'> & { readonly bytes: Uint8Array };

/** A handler for `cacheHandlers` in next.config: "use cache". */
export function createUseCacheHandler(options: CreateCacheOptions = {}): UseCacheHandler {
  const backend = backendFor(options);
  const timeline = new Timeline();
  const pendingSets = new Map<string, Promise<void>>();
  let buildId: string | undefined;
  /** Next.js's key covers the function's code, and so stays the same in a new build. */
  const ownKey = (key: string): string =>
    `use cache ${(buildId ??= buildIdIfAny(backend.serverFolder))} ${key}`;

  async function store(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void> {
    let value: Stored;
    try {
      const { value: stream, ...fields } = await pendingEntry;
      value = { ...fields, bytes: await drain(stream) };
    } catch (error) {
      return backend.warn('an entry was not stored', error);
    }
    const began = timeline.positionAt(value.timestamp);
    await backend.write(ownKey(key), { value, tags: value.tags, began }, value.expire, began);
  }

  return {
    async get(key, softTags = []) {
      await pendingSets.get(digest(key));
      const { found, position } = await backend.read<Stored>(ownKey(key), softTags);
      if (position !== undefined) timeline.note(position);
      if (!found) return undefined;
      const { bytes, ...fields } = found.value;
      return {
        ...fields,
        value: streamOf(bytes),
        // Next.js would take an entry from a clock that is ahead for newer than any revalidation.
        timestamp: Math.min(fields.timestamp, now()),
        revalidate: found.isStale ? -1 : fields.revalidate,
      };
    },

    async set(key, pendingEntry) {
      const [id, stored] = [digest(key), store(key, pendingEntry)];
      if (pendingSets.size < MAX_PENDING_SETS) pendingSets.set(id, stored);
      try {
        await stored;
      } finally {
        if (pendingSets.get(id) === stored) pendingSets.delete(id);
      }
    },

    /** The cache hears of every mark without asking. */
    refreshTags: async () => undefined,
    /** Tells Next.js that `get` judges the soft tags. A time would be one from another host's clock. */
    getExpiration: async () => Infinity,
    updateTags: (tags, durations) => backend.revalidate(tags, durations),
  };
}

async function drain(stream: ReadableStream<Uint8Array>): Promise<Uint8Array> {
  const [reader, chunks] = [stream.getReader(), [] as Uint8Array[]];
  for (let size = 0; size <= MAX_ENTRY_BYTES;) {
    const { done, value } = await reader.read();
    if (done) return Buffer.concat(chunks);
    chunks.push(value);
    size += value.byteLength;
  }
  // Not awaited: the stream is one of a pair, and its cancelling waits for the other's end.
  reader.cancel().catch(() => undefined);
  throw tooLarge();
}

function streamOf(bytes: Uint8Array): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start(controller) {
      controller.enqueue(bytes);
      controller.close();
    },
  });
}
