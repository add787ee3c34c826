import type { NodeSnapshot } from '@cachetree/core';
import { NAMESPACE_START } from '@cachetree/core/internal';
import { enter, listKeys, prefixOf, showKey } from '../harness/namespaces.ts';
import type { Stage } from '../harness/stage.ts';
import { show } from './caller.ts';
import type { Clients } from './clients.ts';
import type { FlakyStore } from './flaky-store.ts';
import type { Problem } from './problem.ts';
import { isSame } from './results.ts';
import { NAMESPACES } from './tagging.ts';

type Items = NodeSnapshot['items'];
type Look = (items: Items) => string[] | Promise<string[]>;

const LOOKS_PER_TERM = 8;
/** By then every time to live has ended, unless the clock has stepped back. */
const TERMS_OF_EXPIRIES = 3;

/** What has to hold of a settled tree, and the history does not show. */
export async function finalChecks(clients: Clients, store: FlakyStore): Promise<Problem[]> {
  const { stage } = clients;
  const checks: [Problem['check'], terms: number, Look][] = [
    ['table', 1, (items) => outdatedValues(clients, items)],
    ['watch', 1, (items) => watchesBehind(clients, items)],
    ['size', 1, () => excessOf(store, stage)],
  ];
  if (store.catalog) checks.push(['keys', TERMS_OF_EXPIRIES, (items) => wrongKeys(clients, items)]);
  const problems: Problem[] = [];
  for (const [check, terms, look] of checks) {
    for (const message of await lasting(stage, terms, look)) problems.push({ check, message });
  }
  return problems;
}

/** A hop, a poll or an expiry can still come between two things that ought to agree. */
async function lasting(stage: Stage, terms: number, look: Look): Promise<string[]> {
  let found: string[] = [];
  for (let looks = 0; looks < terms * LOOKS_PER_TERM; looks++) {
    const db = (await stage.tree.snapshot())[stage.recorder.owner];
    found = await look(db?.items ?? []);
    if (found.length === 0) break;
    await stage.sleep(stage.config.lease / LOOKS_PER_TERM);
  }
  return found;
}

function outdatedValues({ table }: Clients, items: Items): string[] {
  return items
    .filter(({ value }) => table.hasChangedSince(value))
    .map(({ key, value }) => `${showKey(key)} is ${show(value)}, but the table has changed since`);
}

function watchesBehind({ watches }: Clients, items: Items): string[] {
  return [...watches].flatMap(({ id, key, latest }) => {
    const stored = items.find((item) => item.key === key)?.value;
    if (latest && isSame(latest.value, stored)) return [];
    const emitted = latest ? `ended on ${show(latest.value)}` : 'never emitted';
    return `${id} of ${showKey(key)} ${emitted}, but the database has ${show(stored)}`;
  });
}

function excessOf({ catalog }: FlakyStore, { config: { maxStoreBytes } }: Stage): string[] {
  if (!catalog || maxStoreBytes === undefined) return [];
  const { keptBytes, evictableBytes } = catalog.size;
  if (evictableBytes === 0 || keptBytes + evictableBytes <= maxStoreBytes) return [];
  const held = `${keptBytes} bytes to keep and ${evictableBytes} that it could evict`;
  return [`the store holds ${held}, past its bound of ${maxStoreBytes}`];
}

async function wrongKeys(clients: Clients, items: Items): Promise<string[]> {
  const wrong: string[] = [];
  for (const namespace of NAMESPACES) {
    const prefix = prefixOf(namespace);
    const live = items
      .flatMap(({ key }) => (key.startsWith(prefix) ? key.slice(prefix.length) : []))
      .filter((key) => !key.startsWith(NAMESPACE_START));
    const listed = await listKeys(enter(clients.at(0).cache, namespace));
    if (isSame(listed.sort(), live.sort())) continue;
    wrong.push(`keys() of ${show(namespace)} gave ${listed}, but the database has ${live}`);
  }
  return wrong;
}
