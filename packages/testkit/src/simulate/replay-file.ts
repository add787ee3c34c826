import { writeFile } from 'node:fs/promises';
import type { Config } from '@cachetree/core';
import { configOf, invalidField, isMapping, partOf } from '@cachetree/core/internal';
import { validate, type Source } from '@cachetree/core/internal';
import { Document, visit } from 'yaml';
import { z } from 'zod';
import { EVERY_KIND } from '../faults/draw.ts';
import { Cast } from '../scenario/cast.ts';
import { duration, wholeNumber } from '../scenario/fields.ts';
import { readFaults, type FaultKind } from '../scenario/read-fault.ts';
import { canBeCopied } from './availability.ts';
import { DEFAULT_OPS, MOST_OPS, type Trial } from './simulate-seed.ts';
import { ALL_STORE_FAILURES, COPIES, type SimulatedFault, type TimedFault } from './timed-fault.ts';
import { drawWorld, LATEST_EDITION, visitsAt, type World } from './world.ts';

const MOST_FAULTS = 100_000;
const YEAR_MS = 365 * 86_400_000;
const KINDS = [...Object.keys(EVERY_KIND), 'stop', 'store', 'clock', 'restore'];

const outline = z.strictObject({
  title: z.string().optional(),
  description: z.string().optional(),
  tree: z.unknown().optional(),
  simulation: z.strictObject({
    seed: wholeNumber(0),
    ops: wholeNumber(1, MOST_OPS).default(DEFAULT_OPS),
    edition: wholeNumber(1, LATEST_EDITION).default(1),
    faults: z.array(z.unknown()).max(MOST_FAULTS).optional(),
  }),
});

/** Whether a scenario takes its clients and calls from a seed, and not from steps. */
export function isReplay({ value }: Source): boolean {
  return isMapping(value) && 'simulation' in value;
}

export function readReplay(source: Source): Trial {
  const { tree, simulation } = validate(outline, source);
  const { seed, ops, edition } = simulation;
  const config = tree === undefined ? undefined : configOf(partOf(source, 'tree'));
  const world = drawWorld({ seed, ops, edition, config });
  const faults = simulation.faults?.flatMap((_, index) =>
    readTimed(partOf(source, 'simulation', 'faults', index), world),
  );
  return { seed, ops, edition, config, faults };
}

export function replayText(trial: Trial, description: string): string {
  const { seed, ops, edition = LATEST_EDITION, config, faults } = trial;
  const document = new Document({
    title: `Seed ${seed}, with only the faults that make it fail`,
    description,
    tree: config && treeOf(config),
    simulation: {
      seed,
      ops,
      edition,
      faults: faults?.map(({ at, kind, ...rest }) => ({ at, [kind]: rest })),
    },
  });
  visit(document, { Map: (key, map) => void (map.flow = typeof key === 'number') });
  return document.toString({ lineWidth: 0 });
}

/** Writes a new file in the working folder, and returns its name. */
export async function saveReplay(trial: Trial, description: string): Promise<string> {
  for (let copy = 1; ; copy++) {
    const file = `seed-${trial.seed}${copy > 1 ? `-${copy}` : ''}.yaml`;
    try {
      await writeFile(file, replayText(trial, description), { flag: 'wx' });
      return file;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
  }
}

/** Only what a simulation uses. The store's address stays out, as it may hold a password. */
function treeOf({ lease, cache, maxStoreBytes, nodes }: Config): unknown {
  const places = Object.entries(nodes).map(([id, { parent, standby }]) => [
    id,
    { parent, standby },
  ]);
  return { lease, cache, maxStoreBytes, nodes: Object.fromEntries(places) };
}

function readTimed(source: Source, world: World): TimedFault[] {
  const names = isMapping(source.value) ? Object.keys(source.value) : [];
  const [kind = '', ...others] = names.filter((name) => name !== 'at');
  if (!KINDS.includes(kind) || others.length > 0) {
    throw invalidField(source, [], `must have "at" and one of: ${KINDS.join(', ')}`);
  }
  const at = validate(duration, partOf(source, 'at'));
  const endMs = world.stormMs + world.calmMs;
  if (at > endMs) throw invalidField(source, ['at'], `must be within the run's ${endMs}ms`);
  const present = visitsAt(world, at).map(
    ({ name, embed }) => [name, { embed, joinsLater: false }] as const,
  );
  const cast = new Cast(world.config, new Map(present));
  return readKind(kind, partOf(source, kind), cast).map((fault) => ({ at, ...fault }));
}

function readKind(kind: string, source: Source, cast: Cast): SimulatedFault[] {
  if (kind === 'stop') {
    const fields = z.strictObject({ node: cast.node, recoverAfter: duration });
    return [{ kind, ...validate(fields, source) }];
  }
  if (kind === 'clock') {
    const fields = z.strictObject({ node: cast.node, by: z.int().min(-YEAR_MS).max(YEAR_MS) });
    return [{ kind, ...validate(fields, source) }];
  }
  if (kind === 'store') {
    const fields = z.strictObject({
      failure: z.enum(ALL_STORE_FAILURES),
      duration,
      node: cast.node.optional(),
    });
    return [{ kind, ...validate(fields, source) }];
  }
  if (kind === 'restore') {
    if (!canBeCopied(cast.config)) throw invalidField(source, [], 'needs the memory store');
    return [{ kind, ...validate(z.strictObject({ from: z.enum(COPIES), age: duration }), source) }];
  }
  return readFaults(kind as FaultKind, source, cast);
}
