import { basename } from 'node:path';
import type { Config } from '@cachetree/core';
import { parseYaml } from '@cachetree/core/config/internal';
import { configOf, invalidField, isMapping, partOf } from '@cachetree/core/internal';
import { readTextFile, validate, type Source } from '@cachetree/core/internal';
import { z } from 'zod';
import { checkBounds, MOST_CLIENTS, MOST_NODES } from './bounds.ts';
import { Cast } from './cast.ts';
import { among, duration, items, messageType, name, oneOrMore, wholeNumber } from './fields.ts';
import { KEYWORDS, readSteps } from './read-steps.ts';
import type { ClientSpec, Scenario } from './scenario.ts';

/** A heading with nothing under it is `null` in YAML. */
const outline = z.strictObject({
  title: z.string().optional(),
  description: z.string().optional(),
  tree: z.unknown().optional(),
  seed: wholeNumber(0).default(1),
  hop: z.unknown().optional(),
  show: oneOrMore(messageType).default([]),
  items: items.nullish(),
  clients: z.record(z.string(), z.unknown()).nullish(),
  steps: z.unknown().optional(),
});

const hopRange = z
  .strictObject({ min: duration, max: duration })
  .refine(({ min, max }) => min <= max, 'min must not be above max');

export async function loadScenario(file: string): Promise<Scenario> {
  return parseScenario(await readTextFile(file), file);
}

/** Throws INVALID_CONFIG, with the file, line and field of the first thing that is wrong. */
export function parseScenario(text: string, file?: string): Scenario {
  return readScenario(parseYaml(text, file));
}

export function readScenario(source: Source): Scenario {
  const { file } = source;
  if (!isMapping(source.value)) {
    throw invalidField(
      source,
      [],
      'must be a mapping with steps, and any of: title, tree, items, clients',
    );
  }
  const { title, description, seed, show, items } = validate(outline, source);
  const config = readTree(partOf(source, 'tree'));
  const clients = readClients(partOf(source, 'clients'), config, partOf(source, 'steps'));
  const cast = new Cast(config, clients);
  const steps = readSteps(partOf(source, 'steps'), cast);
  checkBounds(steps, config.lease);
  return {
    file,
    title: title ?? basename(file ?? 'Scenario'),
    description,
    config,
    seed,
    hop: readHop(partOf(source, 'hop'), config.lease),
    show,
    items: items ?? [],
    clients,
    steps,
    needsOutbox: cast.needsOutbox,
  };
}

function readTree(source: Source): Config {
  const config = configOf(source);
  const { length } = Object.keys(config.nodes);
  if (length <= MOST_NODES) return config;
  throw invalidField(source, [], `has ${length} nodes; a scenario may have ${MOST_NODES}`);
}

/** By default a round 1 ms, which makes the hops of a call easy to count in a transcript. */
function readHop(source: Source, termMs: number): Scenario['hop'] {
  const longestMs = termMs / 32;
  const fixed = duration.default(Math.min(1, longestMs)).transform((ms) => ({ min: ms, max: ms }));
  const hop = validate(isMapping(source.value) ? hopRange : fixed, source);
  if (hop.max <= longestMs) return hop;
  throw invalidField(source, [], `must be at most ${longestMs}ms, a 32nd of the lease term`);
}

function readClients(source: Source, config: Config, steps: Source): Map<string, ClientSpec> {
  const names = Object.keys(source.value ?? {});
  if (names.length > MOST_CLIENTS) {
    throw invalidField(source, [], `has ${names.length} clients; the limit is ${MOST_CLIENTS}`);
  }
  const nodes = new Set(Object.keys(config.nodes));
  const via = among('a node', nodes);
  const inFull = z.strictObject({ via: via.optional(), embed: z.boolean().default(false) });
  const inShort = via.nullable().transform((id) => ({ via: id ?? undefined, embed: false }));
  const latecomers = new Set(connectedIn(steps.value));
  return new Map(
    names.map((client) => {
      const entry = partOf(source, client);
      validate(name, { ...entry, value: client });
      if (KEYWORDS.has(client) || nodes.has(client) || nodes.has(`${client}.l2`)) {
        throw invalidField(entry, [], 'is the name of a step or a node; choose another');
      }
      const place = isMapping(entry.value) ? validate(inFull, entry) : validate(inShort, entry);
      return [client, { ...place, joinsLater: latecomers.has(client) }];
    }),
  );
}

/** The names in `connect` steps, looked up ahead so that an earlier use of one can be refused. */
function connectedIn(steps: unknown): unknown[] {
  if (Array.isArray(steps)) return steps.flatMap(connectedIn);
  if (!isMapping(steps)) return [];
  const { connect, together, sequence, start } = steps as Record<string, unknown>;
  return [connect, ...connectedIn([together, sequence, start])];
}
