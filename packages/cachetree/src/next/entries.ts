import { randomUUID } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';
import type { Cache, CallOptions } from '@cachetree/core';
import { MIB } from './common.ts';

/** Every entry has this tag. */
export const ALL_ENTRIES = 'cachetree/next';
export const MAX_ENTRY_BYTES = 32 * MIB;
const MAX_WRITING_BYTES = 2 * MAX_ENTRY_BYTES;
const PART_BYTES = 2 * MIB;
const TAGS_PER_PART = 127;
/** Next.js's own tags, which only it revalidates, and those that a cache would refuse. */
const NOT_SHARED = /^_N_|^$|\0|^.{341}/s;

export interface Entry<T> {
  readonly value: T;
  readonly tags: readonly string[];
  /** The position in the store's order of writes that was known before its render began. */
  readonly began: number;
}

/** The first part of an entry, which names the others. */
interface Head {
  readonly text: string;
  readonly rest: readonly string[];
}

/**
 * Entries of any shape, in as many values as their size and their tags need: a page of 2 MB comes
 * with several more copies of itself. Each part has some of the tags, and all parts are needed.
 */
export class Entries {
  private writingBytes = 0;

  constructor(private readonly cache: Cache) {}

  async read<T>(key: string, options: CallOptions): Promise<Entry<T> | undefined> {
    const head = await this.cache.get<Head>(key, options);
    if (!head) return undefined;
    const texts = [head.text, ...(await this.cache.getMany<string>(head.rest, options))];
    if (!texts.every((text) => text !== undefined)) return undefined;
    return deserialize(Buffer.concat(texts.map((text) => Buffer.from(text, 'base64')))) as Entry<T>;
  }

  /** Rejects with `CONFLICT` if the key was written, or a tag invalidated, after `since`. */
  async write(key: string, entry: Entry<unknown>, terms: Terms): Promise<void> {
    const bytes = serialize(entry);
    if (bytes.length > MAX_ENTRY_BYTES) throw tooLarge();
    if (this.writingBytes + bytes.length > MAX_WRITING_BYTES) {
      throw new Error(`more than ${MAX_WRITING_BYTES / MIB} MiB of entries are being written`);
    }
    this.writingBytes += bytes.length;
    try {
      const tags = entry.tags.filter((tag) => !NOT_SHARED.test(tag));
      await this.writeParts(key, bytes, tags, terms);
    } finally {
      this.writingBytes -= bytes.length;
    }
  }

  /** The head goes last and the other parts have new keys, so no reader sees two renders mixed. */
  private async writeParts(
    key: string,
    bytes: Buffer,
    tags: string[],
    terms: Terms,
  ): Promise<void> {
    const count = Math.ceil(Math.max(bytes.length / PART_BYTES, tags.length / TAGS_PER_PART));
    const rest = Array.from({ length: count - 1 }, () => `part:${randomUUID()}`);
    const textOf = (n: number): string =>
      bytes.subarray(n * PART_BYTES, (n + 1) * PART_BYTES).toString('base64');
    const tagsOf = (n: number): string[] => {
      const own = tags.slice(n * TAGS_PER_PART, (n + 1) * TAGS_PER_PART);
      return [ALL_ENTRIES, ...(own.length > 0 ? own : tags.slice(0, TAGS_PER_PART))];
    };

    let unused: readonly string[] = rest;
    try {
      const replaced = await this.cache.get<Head>(key, terms);
      for (const [n, part] of rest.entries()) {
        await this.cache.set(part, textOf(n + 1), { ...terms, tags: tagsOf(n + 1) });
      }
      await this.cache.set(key, { text: textOf(0), rest }, { ...terms, tags: tagsOf(0) });
      unused = replaced?.rest ?? [];
    } finally {
      // A part that this leaves behind goes with its `ttl`.
      for (const part of unused) this.cache.delete(part).catch(() => undefined);
    }
  }
}

interface Terms extends CallOptions {
  readonly ttl: number;
  readonly since: string | undefined;
}

export function tooLarge(): Error {
  return new Error(`it is over ${MAX_ENTRY_BYTES / MIB} MiB`);
}
