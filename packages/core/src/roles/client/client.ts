import type { Down, EndReason } from '../../protocol/messages.ts';
import type { Introduction, SearchSettings } from '../link/parent-search.ts';
import { Uplink, type Child } from '../link/uplink.ts';
import type { Step } from '../shutdown.ts';
import type { Turn } from '../turn.ts';
import type { NodeStatus, NodeView } from '../view.ts';
import type { Command } from './call.ts';
import { Calls, type ClientParts } from './calls.ts';
import type { Floor } from './floor.ts';
import { Watches } from './watches.ts';

export interface ClientSettings extends SearchSettings {
  readonly termMs: number;
  readonly clientId: string;
  /** Shared with the outer face, which raises it on hits in an embedded cache. */
  readonly floor: Floor;
}

/** What a client does with its callers' commands and its parent's messages. */
export class Client implements Child, ClientParts, NodeView {
  readonly clientId: string;
  readonly floor: Floor;
  readonly uplink: Uplink;
  readonly calls: Calls;
  readonly watches: Watches;
  private lastRequestId = 0;

  constructor(
    private readonly turn: Turn,
    settings: ClientSettings,
  ) {
    this.clientId = settings.clientId;
    this.floor = settings.floor;
    this.uplink = new Uplink(turn, { ...settings, goesHome: false }, this);
    this.calls = new Calls(turn, this);
    this.watches = new Watches(turn, this);
  }

  nextRequestId(): number {
    return ++this.lastRequestId;
  }

  obey(command: Command): void {
    switch (command.type) {
      case 'read':
      case 'write':
        return this.calls.start(command);
      case 'cancel':
        return this.calls.cancel(command.call, command.failure);
      case 'watch':
        return this.watches.add(command.watcher);
      case 'unwatch':
        return this.watches.remove(command.watcher);
    }
  }

  introduce(): Introduction {
    return { isCache: false, epoch: '', position: 0 };
  }

  follow(message: Down): void {
    const { calls, watches } = this;
    switch (message.type) {
      case 'value':
      case 'written':
      case 'refused':
        return calls.receive(message) ? undefined : watches.receive(message);
      case 'update':
        return watches.apply(message);
      case 'resync':
        return watches.readAll();
      case 'attached':
        this.turn.notice({ type: 'attach', peer: this.uplink.parent ?? '' });
        calls.resend();
        return watches.resubscribe();
    }
  }

  lost(reason: EndReason): void {
    if (reason !== 'overloaded') return;
    const why = 'a node had too many requests or replies queued';
    this.calls.failAll({ type: 'failure', code: 'OVERLOADED', reason: why });
  }

  mayRelease(): boolean {
    return true;
  }

  /** Only the outer face knows when calls of several steps have ended, so it has done the waiting. */
  stepsToStop(): Step[] {
    const { calls, uplink } = this;
    const reason = 'the client was closed first';
    return [
      { start: () => calls.failAll({ type: 'failure', code: 'CLOSED', reason }) },
      { start: () => uplink.close() },
    ];
  }

  status(): NodeStatus {
    const { uplink, floor, calls } = this;
    const { parent, refusal } = uplink;
    const unused = {
      epoch: '',
      leaseLeftMs: 0,
      children: 0,
      fences: 0,
      reads: 0,
      hits: 0,
      writes: 0,
    };
    return { ...unused, parent, refusal, position: floor.position, pending: calls.size };
  }
}
