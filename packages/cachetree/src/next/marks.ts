import { randomUUID } from 'node:crypto';
import type { Cache, CallOptions } from '@cachetree/core';
import { digest, isConflict, ttlOf } from './common.ts';

const SHEETS = 1024;
const MARKS_PER_SHEET = 64;

export type State = 'fresh' | 'stale' | 'gone';

/** The last revalidation of a tag with one `expire`. */
interface Mark {
  readonly tag: string;
  readonly expire: number;
  /** Left out by the write that adds the mark, whose own version it is. The next write fills it in. */
  readonly version?: number;
  /** A key that lives for `expire`, so that the store's clock alone counts that time. */
  readonly grace?: string;
}

interface Sheet {
  /** The version of the newest mark that no longer fitted. It counts for every tag of the sheet. */
  readonly forgotten: number;
  readonly marks: readonly Mark[];
}

/**
 * Says whether a tag was revalidated after a position in the store's order of writes. `invalidate`
 * cannot: an entry is read under soft tags that it was not stored with, and may have to stay as stale.
 *
 * Tags share a fixed number of sheets. Those have no `ttl`, because an evicted mark would bring
 * old entries back.
 */
export class Marks {
  constructor(private readonly cache: Cache) {}

  async stateOf(tags: readonly string[], began: number, options: CallOptions): Promise<State> {
    const states = await Promise.all(
      tags.map(digest).map(async (tag): Promise<State> => {
        const { forgotten, marks } = await this.read(sheetOf(tag), options);
        if (forgotten > began) return 'gone';
        const later = marks.filter((mark) => mark.tag === tag && mark.version > began);
        for (const mark of later) if (!(await this.isInGrace(mark, options))) return 'gone';
        return later.length > 0 ? 'stale' : 'fresh';
      }),
    );
    return worstOf(states);
  }

  /** Resolves once no instance can miss the mark. */
  async add(name: string, expire: number): Promise<void> {
    const tag = digest(name);
    const key = sheetOf(tag);
    let newGrace: string | undefined;
    for (;;) {
      const sheet = await this.read(key);
      const last = sheet.marks.find((mark) => mark.tag === tag && mark.expire === expire);
      // An earlier revalidation keeps its deadline, and what it has expired stays so.
      const isRunning = last !== undefined && (await this.isInGrace(last));
      const lapsed = last && !isRunning && expire > 0 ? { ...last, expire: 0 } : undefined;
      const grace = isRunning ? last.grace : (newGrace ??= await this.startGrace(expire));

      const kept = sheet.marks.flatMap((mark) => {
        if (mark === last) return lapsed ?? [];
        const isCovered = expire === 0 || (lapsed !== undefined && mark.version < lapsed.version);
        return mark.tag === tag && isCovered ? [] : mark;
      });
      const dropped = kept.splice(0, kept.length + 1 - MARKS_PER_SHEET);
      const next: Sheet = {
        forgotten: Math.max(sheet.forgotten, ...dropped.map((mark) => mark.version)),
        marks: [...kept, { tag, expire, grace }],
      };
      try {
        const terms = { ifVersion: sheet.version, critical: true, ttl: null, tags: [] };
        return void (await this.cache.set(key, next, terms));
      } catch (error) {
        if (!isConflict(error)) throw error;
      }
    }
  }

  private async read(key: string, options?: CallOptions): Promise<ReadSheet> {
    const { value, version = 0 } = (await this.cache.getEntry<Sheet>(key, options)) ?? {};
    const marks = value?.marks.map((mark) => ({ version, ...mark })) ?? [];
    return { version, forgotten: value?.forgotten ?? 0, marks };
  }

  private async startGrace(expire: number): Promise<string | undefined> {
    if (expire === 0) return undefined;
    const key = `grace:${randomUUID()}`;
    await this.cache.set(key, true, { ttl: ttlOf(expire) });
    return key;
  }

  private async isInGrace({ expire, grace }: Mark, options?: CallOptions): Promise<boolean> {
    return expire > 0 && grace !== undefined && (await this.cache.get(grace, options)) === true;
  }
}

interface ReadSheet extends Sheet {
  readonly version: number;
  readonly marks: readonly (Mark & { readonly version: number })[];
}

export function worstOf(states: readonly State[]): State {
  return states.includes('gone') ? 'gone' : states.includes('stale') ? 'stale' : 'fresh';
}

function sheetOf(tag: string): string {
  return `marks:${Buffer.from(tag, 'base64url').readUInt16BE() % SHEETS}`;
}
