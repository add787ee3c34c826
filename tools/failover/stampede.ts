import { fork, type ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { ConnectOptions } from '@cachetree/core';
import { PATIENCE_MS, until } from '../durability/rigs.ts';
import type { Order, Word } from './contender.ts';
import type { Judge } from './judge.ts';
import { inTerms, Site } from './site.ts';

const CONTENDER = fileURLToPath(new URL('contender.ts', import.meta.url));
const PLACEMENTS: ConnectOptions[] = [{ embed: true }, { via: 'l2-1-1' }, { via: 'db' }];
const PROCESSES = 20;
const LOADING_MS = 300;
const MOST_ROUNDS = 4;

interface Round {
  /** The ids of the processes whose loaders ran, in order. */
  readonly loaders: readonly unknown[];
  readonly values: readonly unknown[];
  readonly handOverMs: number;
}

class Crowd {
  private children: ChildProcess[];
  private readonly heard: (Word & { readonly from: ChildProcess })[] = [];
  private rounds = 0;

  constructor(file: string) {
    this.children = Array.from({ length: PROCESSES }, (_, index) => {
      const placement = JSON.stringify(PLACEMENTS[index % PLACEMENTS.length]);
      const from = fork(CONTENDER, [file, placement, String(PATIENCE_MS)]);
      return from.on('message', (word: Word) => this.heard.push({ ...word, from }));
    });
  }

  async ready(): Promise<void> {
    await until('all are ready', () => this.heard.length === PROCESSES);
  }

  async round(killsLoader: boolean): Promise<Round> {
    const key = `key-${++this.rounds}`;
    const said = (type: Word['type']): Crowd['heard'] =>
      this.heard.filter((word) => word.type === type && 'key' in word && word.key === key);
    const tellAll = (type: Order['type']): void =>
      this.children.forEach((child) => child.send({ type, key }));
    tellAll('miss');
    await until('all have asked', () => said('asked').length === this.children.length);
    const { from: first } = await until('one loads', () => said('loading')[0]);
    await sleep(LOADING_MS);
    const start = performance.now();
    if (killsLoader) {
      first.kill('SIGKILL');
      this.children = this.children.filter((child) => child !== first);
      await until('another loads', () => said('loading')[1]);
    }
    const handOverMs = performance.now() - start;
    await sleep(LOADING_MS);
    tellAll('finish');
    await until('all have a value', () => said('got').length === this.children.length);
    return {
      loaders: said('loading').map(({ from }) => from.pid),
      values: said('got').map((word) => 'value' in word && word.value),
      handOverMs,
    };
  }

  end(): void {
    for (const child of this.children) child.kill('SIGKILL');
  }
}

export function stampede(judge: Judge): Promise<void> {
  return Site.during('sqlite:store.db', async ({ tree }) => {
    const crowd = new Crowd(tree.config.file ?? '');
    try {
      await crowd.ready();
      for (const killsLoader of [false, true]) {
        const wanted = killsLoader ? 2 : 1;
        // A loader whose process stalls for half a term is rightly replaced, so one round may not do.
        let round = await crowd.round(killsLoader);
        for (let n = 1; n < MOST_ROUNDS && round.loaders.length > wanted; n++) {
          judge.aim(
            false,
            `${round.loaders.length} loaders ran, so it is tried again`,
            `${wanted}`,
          );
          round = await crowd.round(killsLoader);
        }
        const { loaders, values, handOverMs } = round;
        const what = killsLoader
          ? 'with the first one killed, loaders that ran'
          : 'loaders that ran';
        judge.check(loaders.length === wanted, `${what}: ${loaders.length}`);
        const others = values.filter((value) => value !== loaders.at(-1)).map(String);
        judge.none(
          others,
          `of ${values.length} processes got anything but the last loader's value`,
        );
        if (killsLoader) judge.note(`the next loader began ${inTerms(handOverMs)} after the kill`);
      }
    } finally {
      crowd.end();
    }
  });
}
