import { CachetreeError, type Fault } from '@cachetree/core';
import { invalidField, partOf, type Source } from '@cachetree/core/internal';
import { inject, type FaultSpec } from '../faults/fault-spec.ts';
import type { Stage } from '../harness/stage.ts';
import type { Clients } from './clients.ts';
import { judgeNode, judgeResult, judgeTime, judgeWatch, type Finding } from './expectations.ts';
import { Loaders } from './loaders.ts';
import { THE_OWNER } from './scenario.ts';
import type { Call, Condition, FaultAction, Sighting, Step } from './scenario.ts';
import type { Tally } from './tally.ts';
import type { Transactions } from './transactions.ts';
import type { Transcript } from './transcript.ts';
import { isSighting, nextEvent } from './waiting.ts';
import { describeCall, describeResult, describeSql } from './call-wording.ts';
import { describeFault, describeSighting, showDuration } from './wording.ts';

/** A lease runs out without any event, so a condition is also looked at this often in a term. */
const LOOKS_PER_TERM = 64;

type Judged = readonly [actor: string, findings: readonly Finding[]];

/** Carries out steps on a stage. An unmet expectation is noted, and the story goes on. */
export class Player {
  private readonly faults = new Map<string, Fault[]>();
  private readonly mustFire: { spec: FaultSpec; fault: Fault; source: Source }[] = [];
  private readonly tasks = new Map<string, Promise<void>>();
  private readonly background: Promise<void>[] = [];
  private readonly loaders: Loaders;
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly stage: Stage,
    private readonly clients: Clients,
    private readonly transactions: Transactions,
    private readonly transcript: Transcript,
    private readonly tally: Tally,
  ) {
    this.loaders = new Loaders(transcript);
  }

  /** Plays the script, waits for what it left in the background, and judges the armed faults. */
  async play(script: readonly Step[]): Promise<void> {
    await this.inSequence(script);
    for (const task of this.background) await task;
    if (this.failure) throw this.failure.error;
    for (const { spec, fault, source } of this.mustFire) {
      const [actor] = describeFault(spec);
      const expected = `this ${spec.kind} to fire`;
      const found = 'that no such message came while it was armed';
      this.tally.record(source, actor, { path: [], isMet: fault.fired, expected, found });
    }
  }

  /** Never rejects: the first failure stops every strand at its next step, and `play` throws it. */
  private async inSequence(steps: readonly Step[], times = 1): Promise<void> {
    for (let round = 0; round < times; round++) {
      for (const step of steps) {
        if (this.failure) return;
        await this.perform(step).catch((error: unknown) => {
          const isScriptWrong =
            error instanceof CachetreeError && error.code.startsWith('INVALID_');
          this.failure ??= {
            error: isScriptWrong ? invalidField(step.source, [], error.message) : error,
          };
        });
      }
    }
  }

  private async perform(step: Step): Promise<unknown> {
    const { stage, transcript } = this;
    switch (step.type) {
      case 'call':
        return this.call(step, partOf(step.source, step.client));
      case 'connect':
      case 'close':
        transcript.add('step', step.client, `${step.type}s`);
        return this.clients[step.type](step.client);
      case 'fault':
        return this.inject(step, step.source);
      case 'sql':
        transcript.add('step', 'sql', describeSql(step));
        return this.transactions.perform(step);
      case 'release':
        transcript.add('step', '', `release ${step.name}`);
        return this.loaders.release(step.name);
      case 'recover':
        return Promise.all(step.nodes.map((id) => stage.tree.recover(id)));
      case 'end':
        return this.faults.get(step.name)?.forEach((fault) => fault.end());
      case 'heal':
        transcript.add('step', '', 'heal every fault');
        return stage.heal();
      case 'settle':
        return this.settle(step.source);
      case 'wait':
        transcript.add('step', '', `wait ${showDuration(step.delayMs)}`);
        return stage.sleep(step.delayMs);
      case 'say':
        return transcript.add('say', '', step.text);
      case 'expect':
        return this.expect(step.condition, 0, partOf(step.source, 'expect'));
      case 'until':
        return 'event' in step.awaited
          ? this.awaitMessage(
              this.withOwner(step.awaited, 'node', 'peer'),
              step.withinMs,
              step.source,
            )
          : this.expect(step.awaited, step.withinMs, partOf(step.source, 'until'));
      case 'together':
        return Promise.all(step.steps.map((strand) => this.inSequence([strand])));
      case 'sequence':
        return this.inSequence(step.steps, step.times);
      case 'start': {
        const task = this.inSequence(step.steps);
        if (step.name) this.tasks.set(step.name, task);
        return this.background.push(task);
      }
      case 'await': {
        const task = this.tasks.get(step.name);
        if (task) return task;
        throw new CachetreeError('INVALID_CONFIG', `${step.name} has not started at this moment`);
      }
    }
  }

  private async call(call: Call, source: Source): Promise<void> {
    const { client, expect } = call;
    this.transcript.add('step', client, describeCall(call));
    const result = await this.clients.call(call, {
      transcript: this.transcript,
      loaders: this.loaders,
    });
    if (call.op === 'watch' || call.op === 'token') return;
    const findings = judgeResult(expect, result);
    const isVirtual = this.stage.config.transport === 'memory';
    if (expect.took && isVirtual) findings.push(judgeTime(expect.took, result.tookMs));
    else if (expect.took) this.tally.expectations.notJudged++;
    const isAsExpected = findings.length > 0 && findings.every(({ isMet }) => isMet);
    this.transcript.add(isAsExpected ? 'met' : 'event', client, describeResult(call, result));
    for (const finding of findings) this.tally.record(source, client, finding);
  }

  private inject({ specs, name, mayNotFire }: FaultAction, source: Source): void {
    const faults = specs
      .map((spec) => this.withOwner(spec, 'node', 'from', 'to'))
      .map((spec) => {
        if (spec.kind !== 'crash') this.transcript.add('step', ...describeFault(spec));
        const fault = inject(this.stage.tree, spec);
        if (!fault.fired && !mayNotFire) this.mustFire.push({ spec, fault, source });
        return fault;
      });
    if (name) this.faults.set(name, [...(this.faults.get(name) ?? []), ...faults]);
  }

  private async settle(source: Source): Promise<void> {
    const isMet = await this.stage.settle();
    if (isMet) this.transcript.add('met', '', 'every cache is home and has caught up');
    const found = 'a node that is down, away from its parent or behind';
    this.tally.record(source, '', { path: [], isMet, expected: 'the tree to settle', found });
  }

  private async expect(condition: Condition, withinMs: number, source: Source): Promise<void> {
    const { clock, config } = this.stage;
    const deadline = clock.now() + withinMs;
    const holds = ([, findings]: Judged): boolean => findings.every(({ isMet }) => isMet);
    let judged = await this.judge(condition);
    while (!judged.every(holds) && clock.now() < deadline) {
      await nextEvent(this.stage, Math.min(config.lease / LOOKS_PER_TERM, deadline - clock.now()));
      judged = await this.judge(condition);
    }
    for (const [actor, findings] of judged) {
      const met = findings.filter(({ isMet }) => isMet).map(({ expected }) => expected);
      if (met.length > 0) this.transcript.add('met', actor, met.join(', '));
      for (const { expected, found, ...rest } of findings) {
        const inWords = { expected: `that ${actor} ${expected}`, found: `that it ${found}` };
        this.tally.record(source, actor, { ...rest, ...inWords });
      }
    }
  }

  private async judge(condition: Condition): Promise<Judged[]> {
    if ('fired' in condition) {
      const isMet = this.faults.get(condition.fired)?.every(({ fired }) => fired) ?? false;
      return [[condition.fired, [{ path: [], isMet, expected: 'has fired', found: 'has not' }]]];
    }
    if ('loading' in condition) {
      const isMet = this.loaders.isHeld(condition.loading);
      return [[condition.loading, [{ path: [], isMet, expected: 'is loading', found: 'is not' }]]];
    }
    if ('watch' in condition) {
      return [[condition.watch, [judgeWatch(condition, this.clients.emitted)]]];
    }
    const { tree } = this.stage;
    const owner = this.owner();
    return Promise.all(
      condition.nodes.map(async (named): Promise<Judged> => {
        const id = named === THE_OWNER ? owner : named;
        if (id !== undefined) return [id, await judgeNode(tree, id, condition, owner)];
        return [
          'the store',
          [{ path: [], isMet: false, expected: 'has an owner', found: 'has none' }],
        ];
      }),
    );
  }

  private owner(): string | undefined {
    const { tree, recorder } = this.stage;
    return tree.node(recorder.owner).status() && recorder.owner;
  }

  /** A copy in which those of the fields that say "the owner" name the present one. */
  private withOwner<T extends object>(step: T, ...fields: string[]): T {
    const naming = Object.entries(step).filter(
      ([field, id]) => fields.includes(field) && id === THE_OWNER,
    );
    if (naming.length === 0) return step;
    const owner = this.owner();
    if (!owner) throw new CachetreeError('INVALID_CONFIG', 'the store has no owner at this moment');
    return { ...step, ...Object.fromEntries(naming.map(([field]) => [field, owner])) };
  }

  private async awaitMessage(sought: Sighting, withinMs: number, source: Source): Promise<void> {
    const isMet = await nextEvent(this.stage, withinMs, (event) => isSighting(sought, event));
    const what = describeSighting(sought);
    if (isMet) this.transcript.add('met', sought.node, what);
    const expected = `that ${sought.node} ${what}`;
    const found = `no such message in ${showDuration(withinMs)}`;
    this.tally.record(source, sought.node, { path: [], isMet, expected, found });
  }
}
