import { invalidConfig } from '../config/invalid.ts';
import type { Clock } from '../ports/clock.ts';
import { LIMITS } from '../protocol/limits.ts';
import { NAMESPACE_END, NAMESPACE_START, type Scope } from '../protocol/scopes.ts';
import { scopeOfKeys, scopeOfTag } from '../protocol/scopes.ts';
import { storedKey } from '../values/key.ts';
import { checkedTags } from '../values/tags.ts';
import type { InvalidateOptions, KeysOptions, WriteResult } from './api.ts';
import type { Crowds } from './crowds.ts';
import type { Dispatcher } from './dispatcher.ts';
import { quoted } from './failures.ts';
import { badOption, checkOptions, type OptionReader, type Terms } from './options.ts';

export const toResult = ({ version }: WriteResult): WriteResult => ({ version });

/** A client's calls that name no key. `within` is the prefix of the caller's namespace. */
export class BulkCalls {
  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly options: OptionReader,
    private readonly crowds: Crowds,
    private readonly clock: Clock,
  ) {}

  async invalidate(given: unknown, options: InvalidateOptions): Promise<WriteResult> {
    const tags = checkedTags(Array.isArray(given) ? given : [given], LIMITS.tagsPerInvalidation);
    const others = tags.length > 1 ? ` and ${tags.length - 1} more` : '';
    const subject = `invalidation of ${quoted(tags[0] ?? '')}${others}`;
    return this.write(tags.map(scopeOfTag), options, { subject });
  }

  async clear(within: string, options: InvalidateOptions): Promise<WriteResult> {
    refuseTags(options, 'clear deletes every value; invalidate deletes those with a tag');
    return this.write([scopeOfKeys(within)], options, { subject: 'clear' });
  }

  async sync(options: InvalidateOptions): Promise<void> {
    const { clock } = this;
    const terms = { ...this.options.terms(options), subject: 'sync' };
    const { critical } = this.options.invalidation([], options);
    const deadline = clock.now() + terms.timeoutMs;
    const drained = this.dispatcher.query('', null, terms);
    if (!critical) return void (await drained);
    // A fence on nothing follows the drain down every link, so whoever acknowledges it has that.
    const fenced = drained.then(() => {
      const timeoutMs = Math.max(0, deadline - clock.now());
      return this.write([], options, { subject: 'sync', timeoutMs, isFollowUp: true });
    });
    await this.dispatcher.track(fenced);
  }

  async *keys(within: string, given: KeysOptions): AsyncGenerator<string> {
    checkOptions(given);
    refuseTags(given, 'keys cannot pick by tag');
    const { prefix = '', ...options } = given;
    if (typeof prefix !== 'string') throw badOption('prefix', prefix, 'a string');
    const start = within + prefix;
    if (storedKey(start) !== start) throw badOption('prefix', prefix, 'at most 1 KiB');
    const terms = { ...this.options.terms(options, 'prefix'), subject: 'listing of keys' };
    const inner = within + NAMESPACE_START;
    for (let from: string | null = start; from !== null;) {
      const { keys, next }: { keys: readonly string[]; next: string | null } =
        await this.dispatcher.query(start, from, terms);
      for (const key of keys) if (!key.startsWith(inner)) yield key.slice(within.length);
      // The end mark is the character after the start mark, so this passes all inner namespaces.
      if (next?.startsWith(inner)) from = prefix === '' ? within + NAMESPACE_END : null;
      else from = next;
    }
  }

  private write(
    scopes: readonly Scope[],
    options: InvalidateOptions,
    own: Partial<Terms>,
  ): Promise<WriteResult> {
    const terms = { ...this.options.terms(options), ...own };
    const change = this.options.invalidation(scopes, options);
    this.crowds.supersedeIn(scopes);
    return this.dispatcher.write(change, terms, toResult);
  }
}

/** Other calls ignore an option that is not theirs. Here that would widen what the caller meant. */
function refuseTags(options: object, reason: string): void {
  if ((options as { tags?: unknown }).tags !== undefined) throw invalidConfig({}, 'tags', reason);
}
