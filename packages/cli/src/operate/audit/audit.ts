import { CachetreeError } from '@cachetree/core';
import { AS_TEXT, decodeValue, printable, shorten, type HeldItem } from '@cachetree/core/internal';
import { from, lastValueFrom, mergeMap, toArray } from 'rxjs';
import { EXIT_BY_VERDICT } from '../../terminal/exit.ts';
import { inspect, survey, whyUnanswered } from '../survey.ts';
import type { InspectFlags, LiveTree, Sighting } from '../survey.ts';
import { formatValue, toJson } from '../values.ts';
import { compareCache, type Sources } from './compare.ts';
import { openDatabaseReader } from './database-reader.ts';

type Verdict = 'pass' | 'fail' | 'undecided';

/** Both fields are missing for an absent key. */
interface Held {
  readonly value?: unknown;
  readonly version?: number;
}

interface Violation {
  readonly guarantee: 'convergence';
  readonly node: string;
  readonly key: string;
  readonly cached: Held;
  readonly database: Held;
}

interface CacheAudit {
  readonly id: string;
  readonly verdict: Verdict;
  readonly copies: number;
  readonly changing: number;
  readonly wrong: number;
  /** Why the audit of this cache is incomplete. */
  readonly problem?: string;
  readonly violations: readonly Violation[];
}

const CACHES_AT_ONCE = 4;
const VIOLATIONS_LISTED_PER_CACHE = 20;
const MOST_VALUE_CHARS = 60;

export async function audit(flags: InspectFlags): Promise<void> {
  const audits = await inspect(flags, auditTree);
  const verdict =
    (['fail', 'undecided'] as const).find((bad) => audits.some((each) => each.verdict === bad)) ??
    'pass';
  const violations = audits.flatMap((each) => each.violations);
  process.exitCode = EXIT_BY_VERDICT[verdict];
  if (flags.json) {
    const nodes = audits.map((each) => ({ ...each, violations: undefined }));
    return console.log(formatValue({ verdict, nodes, violations }, false));
  }
  const idWidth = Math.max(...audits.map(({ id }) => id.length));
  const lines = [
    ...audits.map((each) => `${each.id.padEnd(idWidth)}  ${describeCache(each)}`),
    ...violations.map(describeViolation),
    `Verdict: ${verdict}`,
  ];
  console.log(lines.map(printable).join('\n'));
}

async function auditTree(tree: LiveTree): Promise<CacheAudit[]> {
  const [sightings] = await Promise.all([
    survey(tree),
    tree.ask('db', { want: 'status' }).catch((error: unknown) => {
      throw new CachetreeError('UNAVAILABLE', `the database is down: ${whyUnanswered(error)}`);
    }),
  ]);
  const caches = sightings.filter(({ id }) => tree.config.nodes[id]?.parent);
  const reader = await openDatabaseReader(tree);
  const sources = { ...tree, read: reader.read };
  const audits$ = from(caches).pipe(
    mergeMap((cache) => auditCache(cache, sources), CACHES_AT_ONCE),
  );
  const audits = await lastValueFrom(audits$.pipe(toArray())).finally(() => reader.close());
  const order = caches.map(({ id }) => id);
  return audits.sort((one, other) => order.indexOf(one.id) - order.indexOf(other.id));
}

async function auditCache(cache: Sighting, sources: Sources): Promise<CacheAudit> {
  const { id } = cache;
  const counts = { copies: 0, changing: 0, wrong: 0 };
  const violations: Violation[] = [];
  if (!cache.status) {
    return { id, verdict: 'undecided', ...counts, problem: `down: ${cache.problem}`, violations };
  }
  let problem: string | undefined;
  try {
    for await (const { copies, changing, wrong } of compareCache(id, sources)) {
      counts.copies += copies;
      counts.changing += changing;
      counts.wrong += wrong.length;
      for (const { copy, truth } of wrong.slice(
        0,
        VIOLATIONS_LISTED_PER_CACHE - violations.length,
      )) {
        const evidence = { key: copy.key, cached: decoded(copy), database: decoded(truth) };
        violations.push({ guarantee: 'convergence', node: id, ...evidence });
      }
    }
  } catch (error) {
    problem = whyUnanswered(error);
  }
  const verdict = counts.wrong > 0 ? 'fail' : problem ? 'undecided' : 'pass';
  return { id, verdict, ...counts, problem, violations };
}

function decoded({ value, version }: HeldItem): Held {
  if (value === null) return {};
  try {
    return { value: decodeValue(value, AS_TEXT), version };
  } catch {
    // A damaged value is evidence too.
    return { value, version };
  }
}

function describeCache({ verdict, copies, changing, wrong, problem }: CacheAudit): string {
  const facts = [
    (copies > 0 || !problem) && `${copies - changing} compared`,
    wrong > 0 && `${wrong} wrong`,
    changing > 0 && `${changing} rewritten too fast to compare`,
    problem,
  ];
  return `${verdict.padEnd('undecided'.length)}  ${facts.filter(Boolean).join(', ')}`;
}

function describeViolation({ node, key, cached, database }: Violation): string {
  const both = `${node} holds ${describeHeld(cached)}, but the database ${describeHeld(database)}`;
  return `convergence: for ${JSON.stringify(key)}, ${both}`;
}

function describeHeld({ value, version }: Held): string {
  if (version === undefined) return 'no value';
  return `${shorten(toJson(value), MOST_VALUE_CHARS)} (version ${version})`;
}
