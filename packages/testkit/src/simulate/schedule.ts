import { entrancesOf, nodesAt, Random } from '@cachetree/core/internal';
import { drawDurationMs, drawFrom, EVERY_KIND, menuOf } from '../faults/draw.ts';
import type { FaultMenu, Link } from '../faults/draw.ts';
import { drawOutages } from './outages.ts';
import { drawPlot } from './plots.ts';
import { STORE_FAILURES, type SimulatedFault, type TimedFault } from './timed-fault.ts';
import { visitsAt, type World } from './world.ts';

/** The storm's faults and, for some seeds, an outage that lasts through the calm. */
export function drawSchedule(whole: World): TimedFault[] {
  const nodes = Object.entries(whole.config.nodes).filter(([, { standby }]) => !standby);
  const world = { ...whole, config: { ...whole.config, nodes: Object.fromEntries(nodes) } };
  const random = new Random(world.seed, 'faults');
  const storm = thinned(drawStorm(random, world), whole).filter(({ at }) => at < world.stormMs);
  const outage = random.chance(0.3) ? drawCacheOutage(random, world) : [];
  const ofDatabase = drawOutages(whole, outage.length === 0);
  return [...storm, ...drawClockSteps(world, storm), ...outage, ...ofDatabase].sort(
    (a, b) => a.at - b.at,
  );
}

/** A tree that is down most of the time has little to lose in a takeover or a restore. */
function thinned(storm: TimedFault[], { seed, availability }: World): TimedFault[] {
  if (availability.standbys === 0 && !availability.hasRestores) return storm;
  const random = new Random(seed, 'thinning');
  const share = random.pick(availability.hasRestores ? [0, 0.2, 0.5] : [0.2, 1, 1]);
  return storm.filter(() => random.chance(share));
}

function drawStorm(random: Random, world: World): TimedFault[] {
  const { config, stormMs } = world;
  const meanGapMs = config.lease / random.pick([0.2, 0.5, 1, 1, 2, 4]);
  const sources = someOf(random, { single: 8, plot: 3, store: 2, stop: 1 });
  const everything = menuOf(config, 'all');
  const sparesDatabase = random.chance(0.4) && everything.nodes.length > 1;
  const base: FaultMenu = {
    ...everything,
    weights: someOf(random, EVERY_KIND),
    nodes: everything.nodes.filter((id) => id !== 'db' || !sparesDatabase),
  };
  const faults: TimedFault[] = [];
  for (let at = 1; (at += Math.round(random.gap(meanGapMs))) < stormMs;) {
    const duration = drawDurationMs(random, config.lease);
    switch (random.weighted(sources)) {
      case 'single':
        faults.push({ at, ...drawFrom(random, withClients(base, world, at)) });
        break;
      case 'plot':
        faults.push(...drawPlot(random, config, at));
        break;
      case 'store':
        faults.push({ at, kind: 'store', failure: random.pick(STORE_FAILURES), duration });
        break;
      case 'stop':
        faults.push({ at, kind: 'stop', node: random.pick(base.nodes), recoverAfter: duration });
    }
  }
  return faults;
}

/** Only the database reads its wall clock. A step does most harm just as that starts again. */
function drawClockSteps({ seed, config, stormMs }: World, storm: TimedFault[]): TimedFault[] {
  const random = new Random(seed, 'clock');
  if (!random.chance(0.3)) return [];
  const crashes = storm.filter((fault) => fault.kind === 'crash' && fault.node === 'db');
  const times = [...crashes.map(({ at }) => at), random.int(1, stormMs - 1)];
  return times.map((at) => {
    const sizeMs = random.pick([config.lease, 61 * 60_000, 61 * 60_000, 30 * 86_400_000]);
    return { at, kind: 'clock', node: 'db', by: Math.ceil(sizeMs) * random.pick([1, 1, -1]) };
  });
}

/** Turns about a third of the choices off, but never all. */
function someOf<K extends string>(random: Random, weights: Record<K, number>): Record<K, number> {
  const kept = random.weighted(weights);
  const some = { ...weights };
  for (const name in some) if (name !== kept && random.chance(0.35)) some[name] = 0;
  return some;
}

/** Adds the links of the clients present, and their embedded L2s. A client itself never pauses. */
function withClients(menu: FaultMenu, world: World, atMs: number): FaultMenu {
  const { config } = world;
  const nodes = [...menu.nodes];
  const links: Link[] = [...menu.links];
  for (const { name, via, embed } of visitsAt(world, atMs)) {
    if (embed) {
      const home = nodesAt(config, 'l2').includes(via) ? config.nodes[via]?.parent : via;
      nodes.push(`${name}.l2`);
      links.push([`${name}.l2`, home ?? 'db'], [`${name}.l2`, 'db']);
    } else {
      links.push([name, via]);
    }
  }
  return { ...menu, nodes, links };
}

/** Takes any caches out but one that clients can use, so `progress` still promises success. */
function drawCacheOutage(random: Random, { config, stormMs, calmMs }: World): TimedFault[] {
  const survivor = random.pick(entrancesOf(config));
  const share = random.pick([0.5, 1]);
  return Object.keys(config.nodes)
    .filter((node) => node !== 'db' && node !== survivor && random.chance(share))
    .map((node) => {
      const at = stormMs + Math.round(random.pick([0, random.between(0, calmMs / 2)]));
      const fault: SimulatedFault = {
        kind: random.pick(['crash', 'crash', 'pause'] as const),
        node,
      };
      return { at, ...fault };
    });
}
