import { nodesAt, Random } from '@cachetree/core/internal';
import { drawDurationMs } from '../faults/draw.ts';
import { cut, paced, timed, type Beat, type Paced } from './beats.ts';
import { COPIES, type SimulatedFault, type TimedFault } from './timed-fault.ts';
import { visitsAt, type World } from './world.ts';

/** The parties of one outage, and a way to time its faults in lease terms. */
interface Scene extends Paced {
  readonly random: Random;
  readonly standby: string;
  /** A cache or a client, and all that it may attach to. */
  readonly child: string;
  readonly parents: readonly string[];
  anyDuration(): number;
}

type Plots = Record<string, (scene: Scene) => Beat[]>;

/** Past the silence after which the store goes to another. */
const LONG_TERMS = 2;

const TAKEOVERS: Plots = {
  'the owner dies': (scene) => [[0, crash(scene, 'db')]],
  'the owner is paused, and wakes deposed': (scene) => [[0, pauseOwner(scene)]],
  'the owner is cut off from the store': (scene) => [[0, cutFromStore(scene, 'db')]],
  'a standby is cut off from the store as the owner dies': (scene) => [
    [0, cutFromStore(scene, scene.standby)],
    [0.1, crash(scene, 'db')],
  ],
  'a commit is durable, and never published': (scene) => [
    [0, { kind: 'store', failure: 'loses-reply', node: 'db', duration: scene.terms(0.3) }],
  ],
  'the owner hears of its commit only once it has been deposed': (scene) => [
    [0, { kind: 'store', failure: 'delays-reply', node: 'db', duration: scene.terms(LONG_TERMS) }],
  ],
  'the owner dies while a leaseholder is cut off': (scene) => [
    ...isolate(scene, 1.5),
    [0.02, crash(scene, 'db')],
  ],
  'two owners die in a row': (scene) => [
    [0, crash(scene, 'db')],
    [scene.random.between(0, 0.3), crash(scene, 'db')],
  ],
  'the candidates cannot reach each other': (scene) => [[0, cut(scene, 'db', scene.standby, 3)]],
  'a child cannot reach the next owner': (scene) => [
    [0, cut(scene, scene.child, scene.standby, LONG_TERMS)],
    [0.1, scene.random.pick([crash(scene, 'db'), pauseOwner(scene)])],
  ],
  'a standby dies': (scene) => [[0, crash(scene, scene.standby)]],
};

const RESTORES: Plots = {
  'the store is replaced under its owner': (scene) => [[0, restore(scene)]],
  'the owner is stopped for a restore': (scene) => [
    [0, crash(scene, 'db')],
    [0, restore(scene)],
  ],
  'a child misses the restore': (scene) => [...isolate(scene, 0.8), [0.1, restore(scene)]],
  'the same backup is restored twice': (scene) => [
    [0, { kind: 'restore', from: 'backup', age: scene.terms(0.5) }],
    [0.6, { kind: 'restore', from: 'backup', age: scene.terms(0.5) + scene.terms(0.6) }],
  ],
};

/** Long enough for a lease to run out, which is when a caller's options begin to matter. */
const BLACKOUTS: Plots = {
  'a child is cut off': (scene) => isolate(scene, scene.random.between(1, 3)),
  'the store is down': (scene) => [
    [0, { kind: 'store', failure: 'disowns', duration: scene.terms(LONG_TERMS) }],
  ],
};

/** The faults for a seed's `Availability`. Where the calm `mayLoseOwner`, a standby has to carry it. */
export function drawOutages(world: World, mayLoseOwner: boolean): TimedFault[] {
  const { seed, config, stormMs, calmMs, availability } = world;
  const random = new Random(seed, 'outages');
  const hasStandbys = nodesAt(config, 'db').length > 1;
  const series = (plots: Plots, meanGapTerms: number): TimedFault[] => {
    const faults: TimedFault[] = [];
    const gapMs = (): number => Math.ceil(random.gap(meanGapTerms * config.lease));
    for (let at = 1 + (gapMs() % (stormMs - 1)); at < stormMs; at += gapMs()) {
      const scene = sceneAt(random, world, at);
      const beats = random.pick(Object.values(plots))(scene);
      faults.push(...timed(scene, beats, at));
    }
    return faults.filter(({ at }) => at < stormMs);
  };
  const faults = [
    ...(hasStandbys ? series(TAKEOVERS, random.pick([1.5, 3, 6])) : []),
    ...(availability.hasRestores ? series(RESTORES, 3) : []),
    ...(availability.hasOptions && random.chance(0.5) ? series(BLACKOUTS, 6) : []),
  ];
  if (!hasStandbys || !mayLoseOwner || !random.chance(0.3)) return faults;
  const at = stormMs + Math.round(random.between(0.3, 0.7) * calmMs);
  return [...faults, { at, kind: random.pick(['crash', 'pause'] as const), node: 'db' }];
}

function sceneAt(random: Random, world: World, atMs: number): Scene {
  const { config } = world;
  const candidates = nodesAt(config, 'db');
  const [l1s, l2s] = [nodesAt(config, 'l1'), nodesAt(config, 'l2')];
  const visit = random.pick(visitsAt(world, atMs));
  const children: (readonly [child: string, parents: string[]])[] = [
    visit.embed ? [`${visit.name}.l2`, [...l1s, 'db']] : [visit.name, [...l2s, ...l1s, 'db']],
  ];
  if (l1s.length > 0) children.push([random.pick(l1s), ['db']]);
  if (l2s.length > 0) children.push([random.pick(l2s), [...l1s, 'db']]);
  // A client may have left by the time of a later fault, so only a plot's first ones name a child.
  const [child, parents] = random.pick(children);
  const pace = random.between(0.8, 1.25);
  return {
    random,
    standby: candidates.length > 1 ? random.pick(candidates.slice(1)) : 'db',
    child,
    parents,
    ...paced(pace, config.lease),
    anyDuration: () => drawDurationMs(random, config.lease),
  };
}

function crash(scene: Scene, node: string): SimulatedFault {
  return { kind: 'crash', node, recoverAfter: scene.anyDuration() };
}

function pauseOwner(scene: Scene): SimulatedFault {
  return { kind: 'pause', node: 'db', duration: scene.terms(LONG_TERMS) };
}

function cutFromStore(scene: Scene, node: string): SimulatedFault {
  const failure = scene.random.pick(['hangs', 'hangs', 'disowns'] as const);
  return { kind: 'store', failure, node, duration: scene.terms(LONG_TERMS) };
}

function isolate(scene: Scene, terms: number): Beat[] {
  return scene.parents.map((parent) => [0, cut(scene, scene.child, parent, terms)]);
}

/** Mostly from the present epoch, which is where a cache could wrongly stay warm. */
function restore({ random, terms }: Scene): SimulatedFault {
  const age = terms(random.between(0.02, random.pick([0.2, 0.5, 2])));
  return { kind: 'restore', from: random.pick(COPIES), age };
}
