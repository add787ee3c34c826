import { expect, test } from 'vitest';
import { followParent } from '../../src/roles/link/follow-parent.ts';
import { GrantedLeases } from '../../src/roles/link/granted-leases.ts';
import { Timeline } from '../../src/roles/link/timeline.ts';
import { Uplink } from '../../src/roles/link/uplink.ts';
import { peerOf, runStage, TERM } from './stage-rig.ts';

function child(parents) {
  const cache = { timeline: new Timeline(0), granted: new GrantedLeases() };
  const rig = runStage((turns) =>
    followParent(turns, new Uplink(turns.time, { parents, incarnation: 'i' }, cache)),
  );
  /** Answers the latest attach that went to this parent. */
  function welcome(name) {
    const asked = rig.batches.findLast(
      ({ peer, messages }) => peer === name && messages[0].type === 'attach',
    );
    const parent = peerOf(rig, 'down', name, asked.link);
    parent.say({ type: 'attached', termMs: TERM, sentAt: asked.messages[0].sentAt });
    return parent;
  }
  return { ...rig, welcome, cache };
}

test('the search gives the first parent a head start, and then asks ever more at once', () => {
  const rig = child([...'abcdef']);
  rig.advanceTo(400);
  expect(rig.take()).toEqual([
    '0 attach to a',
    '200 attach to b',
    ...['300 attach to c', '300 attach to d'],
    '400 detach to a',
    ...[...'efab'].map((peer) => `400 attach to ${peer}`),
  ]);
});

test('the first to answer wins, the others are let go, and a late answer is not heard', () => {
  const rig = child([...'abcd']);
  rig.advanceTo(300);
  rig.take();
  rig.welcome('c');
  rig.welcome('a');
  expect(rig.take()).toEqual([
    ...[...'abd'].map((peer) => `300 detach to ${peer}`),
    '300 attached',
  ]);
});

test('a link is renewed every eighth of a term, and lost after half a term of silence', () => {
  const rig = child(['a', 'b']);
  rig.welcome('a');
  rig.take();
  rig.advanceTo(400);
  expect(rig.take()).toEqual([
    ...[100, 200, 300].map((time) => `${time} renew to a`),
    ...['400 detach to a', '400 timeout link a', '400 link-end a', '400 lost silence'],
    '400 attach to b',
  ]);
});

test('what follows a gap is not acted on, and the same parent is tried again', () => {
  const rig = child(['a', 'b']);
  const parent = rig.welcome('a');
  rig.take();
  parent.skip();
  parent.say({ type: 'resync' });
  parent.say({ type: 'resync' });
  expect(rig.take()).toEqual(['0 detach to a', '0 link-end a', '0 lost gap', '0 attach to a']);
});

test.each([
  [false, true],
  [true, false],
])(
  'going home with a lease granted below: %s, releases the old lease: %s',
  (hasGranted, release) => {
    const rig = child(['home', 'db']);
    rig.advanceTo(200);
    rig.welcome('db');
    rig.advanceTo(300);
    expect(rig.take().slice(-2)).toEqual(['300 renew to db', '300 probe to home']);
    if (hasGranted) rig.cache.granted.grant({ link: 'below', peer: 'below' }, TERM);
    peerOf(rig, 'down', 'home').shout({ type: 'ready' });
    rig.welcome('home');
    expect(rig.batches.at(-1)).toMatchObject({
      peer: 'db',
      messages: [{ type: 'detach', release }],
    });
  },
);
