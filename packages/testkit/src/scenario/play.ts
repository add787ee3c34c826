import { audit, type Report } from '@cachetree/checker';
import { timingOf } from '@cachetree/core/internal';
import { localConfig } from '../harness/local-config.ts';
import { Outbox } from '../harness/outbox.ts';
import { onStage, type AuditedRun, type Stage, type StageOptions } from '../harness/stage.ts';
import { Clients } from './clients.ts';
import { Player } from './player.ts';
import type { Scenario } from './scenario.ts';
import { Tally, type Expectations } from './tally.ts';
import { Transcript } from './transcript.ts';
import { Transactions } from './transactions.ts';
import { nextEvent } from './waiting.ts';

export interface PlayOptions extends Pick<StageOptions, 'backends' | 'listen' | 'wrapStore'> {
  /** These two replace what the file says. */
  readonly transport?: string;
  readonly seed?: number;
}

export interface Performance extends AuditedRun {
  readonly transcript: Transcript;
  readonly expectations: Expectations;
  /** The checker's, unless an expectation was unmet. */
  readonly verdict: Report['verdict'];
}

/** Plays a scenario, lets the tree settle, and audits the history. */
export async function playScenario(
  scenario: Scenario,
  { transport, seed = scenario.seed, ...hooks }: PlayOptions = {},
): Promise<Performance> {
  const { items, hop: delay } = scenario;
  // The copy has no `file`, so every node takes a free loopback port.
  const config = await localConfig({ ...scenario.config }, transport);
  const outbox = new Outbox();
  const wrapStore: StageOptions['wrapStore'] = (plugin, clock) => {
    const store = scenario.needsOutbox ? outbox.wrap(plugin) : plugin;
    return hooks.wrapStore?.(store, clock) ?? store;
  };
  const played = await onStage({ config, seed, items, delay, ...hooks, wrapStore }, (stage) =>
    playOn(stage, scenario, outbox),
  );
  const report = audit(played.history);
  const verdict = played.expectations.unmet.length > 0 ? 'fail' : report.verdict;
  return { ...played, config, seed, report, verdict };
}

async function playOn(
  stage: Stage,
  scenario: Scenario,
  outbox: Outbox,
): Promise<Pick<Performance, 'transcript' | 'expectations' | 'history'>> {
  const clients = await openingCast(stage, scenario);
  const origin = stage.clock.now();
  const transcript = new Transcript(scenario, () => stage.clock.now() - origin);
  const tally = new Tally(transcript);
  const events = stage.bus.events$.subscribe((event) => transcript.observe(event));
  const transactions = new Transactions(outbox, stage.recorder);
  await new Player(stage, clients, transactions, transcript, tally).play(scenario.steps);
  events.unsubscribe();
  transcript.close();
  return { transcript, expectations: tally.expectations, history: await stage.finish() };
}

/** The story starts once every client, and every embedded L2, has a parent. */
async function openingCast(stage: Stage, scenario: Scenario): Promise<Clients> {
  const clients = new Clients(stage, scenario.clients);
  const patienceMs = timingOf(stage.config.lease).callTimeoutMs;
  for (const [name, { embed, joinsLater }] of scenario.clients) {
    if (joinsLater) continue;
    const attaches = (embed ? [name, `${name}.l2`] : [name]).map((id) =>
      nextEvent(stage, patienceMs, ({ type, node }) => type === 'attach' && node === id),
    );
    await clients.connect(name);
    await Promise.all(attaches);
  }
  return clients;
}
