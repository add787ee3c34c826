import type { Config } from '@cachetree/core';
import { nodesAt, type Random } from '@cachetree/core/internal';
import { cut, paced, timed, type Beat, type Paced } from './beats.ts';
import type { SimulatedFault, TimedFault } from './timed-fault.ts';

/** One branch of the tree, and a way to time faults on it in lease terms. */
interface Scene extends Paced {
  readonly l1: string;
  readonly l2: string;
  readonly caches: readonly string[];
}

/** Faults that are only dangerous together, and that chance would seldom line up. */
const PLOTS: Record<string, (scene: Scene) => Beat[]> = {
  'an L2 falls back, then restarts while its L1 is stalled': (scene) => [
    [0, cut(scene, scene.l2, scene.l1, 1.1)],
    [0.85, stallDown(scene, 'db', scene.l1, 0.38)],
    [1.1, restart(scene, scene.l2)],
  ],
  'the database restarts while an L2 is cut off': (scene) => [
    ...isolateL2(scene, 0),
    [0.02, restart(scene, 'db')],
  ],
  'an L1 restarts and forgets an L2 that is cut off': (scene) => [
    ...isolateL2(scene, 0),
    [0.02, restart(scene, scene.l1)],
  ],
  'an L1 is cut off, and later its L2': (scene) => [
    [0, cut(scene, scene.l1, 'db', 2)],
    ...isolateL2(scene, 0.4),
  ],
  'a grant comes late, and is the last': (scene) => [
    [0, stallDown(scene, scene.l1, scene.l2, 0.36)],
    [0.13, { kind: 'cut', from: scene.l2, to: scene.l1, oneWay: true, duration: scene.terms(2) }],
    ...isolateL2(scene, 0.4),
  ],
  'a reply is lost, and so is the database that remembered it': (scene) => [
    [0, { kind: 'cut', from: 'db', to: scene.l1, oneWay: true, duration: scene.terms(0.3) }],
    [0.3, restart(scene, 'db')],
  ],
  'a stalled link lets old writes go after newer ones': (scene) => [
    [0, { kind: 'stall', from: scene.l2, to: scene.l1, duration: scene.terms(0.3) }],
    [0.2, restart(scene, scene.l2)],
  ],
  'every cache crashes at once': (scene) =>
    scene.caches.map((node) => [0, { kind: 'crash', node, recoverAfter: scene.terms(0.5) }]),
};

/** None for a tree that has no L2. */
export function drawPlot(random: Random, config: Config, atMs: number): TimedFault[] {
  const l2s = nodesAt(config, 'l2');
  if (l2s.length === 0) return [];
  const l2 = random.pick(l2s);
  const pace = random.between(0.85, 1.15);
  const scene: Scene = {
    l1: config.nodes[l2]?.parent ?? 'db',
    l2,
    caches: [...nodesAt(config, 'l1'), ...l2s],
    ...paced(pace, config.lease),
  };
  const beats = random.pick(Object.values(PLOTS))(scene);
  return timed(scene, beats, atMs);
}

function stallDown(scene: Scene, from: string, to: string, terms: number): SimulatedFault {
  return { kind: 'stall', from, to, oneWay: true, duration: scene.terms(terms) };
}

function restart(scene: Scene, node: string): SimulatedFault {
  return { kind: 'crash', node, recoverAfter: scene.terms(0.01) };
}

function isolateL2(scene: Scene, afterTerms: number): Beat[] {
  return [scene.l1, 'db'].map((parent) => [afterTerms, cut(scene, scene.l2, parent, 1.5)]);
}
