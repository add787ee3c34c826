import { Subject, take } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { Broadcast } from '../../src/streams/broadcast.ts';
import { each } from '../../src/streams/each.ts';
import { oneAtATime } from '../../src/streams/one-at-a-time.ts';
import { route } from '../../src/streams/route.ts';
import { pause } from '../../src/streams/sleep.ts';

describe('each', () => {
  function played(operator) {
    const [source$, log] = [new Subject(), []];
    function* twice(item) {
      if (item === 'bad') throw new Error('bad');
      for (const part of [1, 2]) yield (log.push(`made ${part}`), part);
    }
    source$.pipe(each(twice), operator).subscribe({
      next: (part) => log.push(`got ${part}`),
      error: ({ message }) => log.push(message),
    });
    return { source$, log };
  }

  test('resumes a generator only after all that its last item caused', () => {
    const { source$, log } = played(take(9));
    source$.next('a');
    expect(log).toEqual(['made 1', 'got 1', 'made 2', 'got 2']);
  });

  test('does not resume it for nobody', () => {
    const { source$, log } = played(take(1));
    source$.next('a');
    expect([log, source$.observed]).toEqual([['made 1', 'got 1'], false]);
  });

  test('passes on what it throws, and lets go of the source', () => {
    const { source$, log } = played(take(9));
    source$.next('bad');
    expect([log, source$.observed]).toEqual([['bad'], false]);
  });
});

test('a broadcast is not heard by one who comes or goes during the item', () => {
  const [broadcast, log] = [new Broadcast(), []];
  const listen = (name) => broadcast.items$.subscribe((item) => log.push(`${name} ${item}`));
  broadcast.items$.pipe(take(1)).subscribe(() => (leaver.unsubscribe(), listen('latecomer')));
  const leaver = listen('leaver');
  listen('stayer');
  for (const item of [1, 2]) broadcast.next(item);
  expect(log).toEqual(['stayer 1', 'stayer 2', 'latecomer 2']);
});

describe('route', () => {
  test('looks at an item once, and gives it to its own streams in the order of subscription', () => {
    const [source$, log] = [new Subject(), []];
    const on = route(source$, (item) => (log.push(`key of ${item}`), item[0]));
    on('a', 'b').subscribe((item) => log.push(`first ${item}`));
    on('a').subscribe((item) => log.push(`second ${item}`));
    for (const item of ['a1', 'b1', 'c1']) source$.next(item);
    expect(log.join()).toBe('key of a1,first a1,second a1,key of b1,first b1,key of c1');
  });

  test('runs its source while anybody listens, and again afterwards', () => {
    const source$ = new Subject();
    const on = route(source$, (item) => item);
    for (let time = 0; time < 2; time++) {
      const [one, other] = [on('a').subscribe(), on('a', 'b').subscribe()];
      one.unsubscribe();
      expect(source$.observers).toHaveLength(1);
      other.unsubscribe();
      expect(source$.observed).toBe(false);
    }
  });

  test("gives its source's error to every stream", () => {
    const [source$, errors] = [new Subject(), []];
    const on = route(source$, (item) => item);
    for (const key of 'ab') on(key).subscribe({ error: (error) => errors.push(error) });
    source$.error('broken');
    expect(errors).toEqual(['broken', 'broken']);
  });
});

test('oneAtATime holds back an item that the present one causes', () => {
  const [source$, log] = [new Subject(), []];
  source$.pipe(oneAtATime).subscribe((item) => {
    log.push(`begin ${item}`);
    if (item === 1) for (const caused of [2, 3]) source$.next(caused);
    log.push(`end ${item}`);
  });
  source$.next(1);
  expect(log.join()).toBe('begin 1,end 1,begin 2,end 2,begin 3,end 3');
});

test("a pause ends with its time, or with its signal's reason and no timer left", async () => {
  const timers = new Set<() => void>();
  const clock = { setTimer: (fire) => (timers.add(fire), () => timers.delete(fire)) };
  const stopping = new AbortController();
  const [first, second] = [1, 2].map((ms) => pause({ clock, signal: stopping.signal }, ms));
  [...timers][0]();
  await first;
  stopping.abort('enough');
  await expect(second).rejects.toBe('enough');
  expect(timers.size).toBe(0);
});
