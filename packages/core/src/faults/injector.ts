import { badOption, checkOptions, durationMs } from '../client/options.ts';
import type { Duration } from '../config/duration.ts';
import { listOf } from '../config/printable.ts';
import type { Clock } from '../ports/clock.ts';
import { MESSAGE_TYPES } from '../protocol/wire.ts';
import type { Saboteur } from '../runtime/environment.ts';
import type { EventBus, FaultKind } from '../runtime/events.ts';
import type { Node } from '../runtime/node.ts';
import { storedKey } from '../values/key.ts';
import type { CrashPoint, Fault, Faults, Lasting, LinkFaultOptions, MessageMatch } from './api.ts';
import { Victim, type Snare } from './victim.ts';

const MOMENTS = ['before', 'during', 'after', 'sending'];
const MOST_SKEW = 0.01;

interface Target {
  readonly kind: FaultKind;
  readonly node: string;
  readonly peer?: string;
  readonly bothWays?: boolean;
}

/** Checks, starts, announces and ends the faults of one tree. */
export class Injector implements Faults, Saboteur {
  private readonly victims = new Map<string, Victim>();
  private readonly active = new Set<Fault>();
  private lastId = 0;

  constructor(
    private readonly clock: Clock,
    private readonly bus: EventBus,
    private readonly nodeNamed: (id: string) => Node,
  ) {}

  interfereWith(id: string): Victim {
    const victim = new Victim(this.clock);
    this.victims.set(id, victim);
    return victim;
  }

  forget(id: string): void {
    this.victims.delete(id);
  }

  crashAt(point: CrashPoint): Fault {
    checkOptions(point, 'point');
    const { when = 'before', sent = 1, recoverAfter } = point;
    const node = this.nodeNamed(point.node);
    const { traps } = this.victimOf(point);
    if (!MOMENTS.includes(when)) throw badOption('when', when, `one of ${MOMENTS.join(', ')}`);
    if (!Number.isInteger(sent) || sent < 0) throw badOption('sent', sent, 'a count of messages');
    const recoverAfterMs = optionalMs('recoverAfter', recoverAfter);
    const spring = (): void => {
      fault.fired = true;
      fault.end();
      node.crash(recoverAfterMs);
    };
    const trap = { point, spring };
    traps.add(trap);
    const fault = this.track(false, () => traps.delete(trap));
    return fault;
  }

  delay(match: MessageMatch & { readonly by: Duration }): Fault {
    const victim = this.victimOf(match);
    const duration = durationMs('by', match.by);
    return this.snare(victim, match, false, (peer) =>
      this.hold({ kind: 'delay', node: match.node, peer }, { duration }, () => [
        victim.stall(peer),
      ]),
    );
  }

  drop(match: MessageMatch): Fault {
    return this.snare(this.victimOf(match), match, true, (peer) => {
      this.announce('fault', ++this.lastId, { kind: 'drop', node: match.node, peer });
      return undefined;
    });
  }

  cut(from: string, to: string, options: LinkFaultOptions = {}): Fault {
    return this.onLink('cut', from, to, options);
  }

  stall(from: string, to: string, options: LinkFaultOptions = {}): Fault {
    return this.onLink('stall', from, to, options);
  }

  pause(node: string, options: Lasting = {}): Fault {
    const { pause } = this.victim(node);
    return this.hold({ kind: 'pause', node }, options, () => [pause.engage()]);
  }

  skew(node: string, rate: number, options: Lasting = {}): Fault {
    const { clock } = this.victim(node);
    if (!(typeof rate === 'number' && rate >= 1 - MOST_SKEW && rate <= 1 + MOST_SKEW)) {
      throw badOption('rate', rate, `a number from ${1 - MOST_SKEW} to ${1 + MOST_SKEW}`);
    }
    return this.hold({ kind: 'skew', node }, options, () => [clock.skew(rate)]);
  }

  /** Moves a node's wall clock for good. It is the simulator's, and not one of the public faults. */
  stepClock(node: string, byMs: number): void {
    this.victim(node).clock.wallStepMs += byMs;
    this.bus.notices$.next({ type: 'clock-step', byMs, at: this.clock.now(), node });
  }

  heal(): void {
    // What is still armed goes first, or the messages that the others let go would spring it.
    for (const fault of this.active) if (!fault.fired) fault.end();
    for (const fault of this.active) fault.end();
  }

  private onLink(
    kind: 'cut' | 'stall',
    peer: string,
    node: string,
    options: LinkFaultOptions,
  ): Fault {
    const [sender, receiver] = [this.victim(peer, 'from'), this.victim(node, 'to')];
    if (peer === node) throw badOption('to', node, 'a node or client other than "from"');
    checkOptions(options);
    const { oneWay = false } = options;
    if (typeof oneWay !== 'boolean') throw badOption('oneWay', oneWay, 'true or false');
    const bothWays = !oneWay;
    return this.hold({ kind, node, peer, bothWays }, options, () => [
      receiver[kind](peer),
      ...(bothWays ? [sender[kind](node)] : []),
    ]);
  }

  /** A fault that is in force from now. `begin` returns what undoes it. */
  private hold(target: Target, options: Lasting, begin: () => (() => void)[]): Fault {
    checkOptions(options);
    const lastsMs = optionalMs('duration', options.duration);
    const id = ++this.lastId;
    const undo = begin();
    const fault = this.track(true, () => {
      this.announce('fault-end', id, target);
      for (const step of undo) step();
    });
    if (lastsMs !== undefined) undo.push(this.clock.setTimer(fault.end, lastsMs));
    this.announce('fault', id, target);
    return fault;
  }

  private snare(
    { snares }: Victim,
    match: MessageMatch,
    drops: boolean,
    onCatch: (from: string) => Fault | undefined,
  ): Fault {
    let consequence: Fault | undefined;
    const spring = (from: string): void => {
      fault.fired = true;
      this.active.delete(fault);
      consequence = onCatch(from);
    };
    const snare: Snare = { match, drops, spring };
    snares.add(snare);
    const fault = this.track(false, () => (snares.delete(snare), consequence?.end()));
    return fault;
  }

  private track(fired: boolean, undo: () => void): { fired: boolean; end: () => void } {
    let isOver = false;
    const end = (): void => {
      if (isOver) return;
      isOver = true;
      this.active.delete(fault);
      undo();
    };
    const fault = { fired, end };
    this.active.add(fault);
    return fault;
  }

  private announce(type: 'fault' | 'fault-end', id: number, target: Target): void {
    this.bus.notices$.next({ type, id, at: this.clock.now(), ...target });
  }

  private victimOf(match: MessageMatch): Victim {
    checkOptions(match, 'match');
    const { node, message, key, from } = match;
    if (key !== undefined && typeof key !== 'string') throw badOption('key', key, 'a string');
    if (key !== undefined) storedKey(key);
    if (message !== undefined && !MESSAGE_TYPES.includes(message)) {
      throw badOption('message', message, `one of ${MESSAGE_TYPES.join(', ')}`);
    }
    if (from !== undefined) this.victim(from, 'from');
    return this.victim(node);
  }

  private victim(id: string, argument = 'node'): Victim {
    const victim = this.victims.get(id);
    if (victim) return victim;
    const names = listOf(this.victims.keys());
    throw badOption(argument, id, `a node or an open client of this tree, such as ${names}`);
  }
}

export function optionalMs(name: string, duration: Duration | undefined): number | undefined {
  return duration === undefined ? undefined : durationMs(name, duration);
}
