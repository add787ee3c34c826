import { Subject } from 'rxjs';
import {
  systemClock,
  type Config,
  type Endpoint,
  type Packet,
  type Receiver,
} from '@cachetree/core';
import { messageOf, redactSecrets, timingOf } from '@cachetree/core/internal';
import type { MeetingPlugin, Sighting } from '@cachetree/core/internal';
import { openTcpEndpoint } from '@cachetree/transport-tcp/internal';
import { drawSecret, hashOfTicket, type Announcement } from './announcement.ts';

export interface DialerSettings {
  readonly config: Config;
  readonly plugin: MeetingPlugin;
  readonly isBackground: boolean;
  /** Then there is nobody else to dial. */
  readonly isOwnerHere?: () => boolean;
}

/** What one look at the store gave. */
export type Look = Sighting | { readonly error: unknown };

interface Located {
  readonly address: string;
  readonly secrets: readonly string[];
  readonly ticket: string;
}

const PAUSE_PER_LOOK = 4;

/** An endpoint whose one peer, `db`, is whichever other process owns the store. */
export class OwnerDialer implements Endpoint {
  readonly looks$ = new Subject<Look>();
  private endpoint: Endpoint | undefined;
  private openEndpoint: (() => Promise<Endpoint>) | undefined;
  private lastLook: Look | undefined;
  /** The announcement of the owner that was last dialled. */
  private dialled: string | undefined;
  /** What the last look found, with its ticket, until a dial spends that. */
  private unspent: { readonly announcement: string; readonly ticket: string } | undefined;
  private sentAt = -Infinity;
  private unansweredSince: number | undefined;
  /** No look begins before this. It is `Infinity` during one. */
  private nextLookAt = -Infinity;
  private isClosed = false;

  constructor(private readonly settings: DialerSettings) {}

  async open(id: string, receiver: Receiver): Promise<this> {
    const { config, isBackground } = this.settings;
    const listening: Receiver = {
      ...receiver,
      receive: (from, packet) => (
        (this.unansweredSince = undefined),
        receiver.receive(from, packet)
      ),
    };
    const options = { termMs: config.lease, isBackground, locate: () => this.locate() };
    this.openEndpoint = () => openTcpEndpoint(id, listening, options);
    await this.redial();
    return this;
  }

  send(to: string, packet: Packet): void {
    const now = systemClock.now();
    const { termMs, silenceMs } = timingOf(this.settings.config.lease);
    if (this.unansweredSince === undefined || now > this.sentAt + termMs)
      this.unansweredSince = now;
    this.sentAt = now;
    if (now > this.unansweredSince + silenceMs) void this.followOwner();
    this.endpoint?.send(to, packet);
  }

  /** Whom it has been waiting for, and why that may be. */
  diagnose(): string {
    const owner = `the owner of ${redactSecrets(this.settings.config.store)}`;
    const look = this.lastLook;
    if (!look) return `${owner}: the store has not answered`;
    if ('error' in look) return `${owner}: ${messageOf(look.error)}`;
    if (!look.isOwned) return `${owner}: no process that may lead is running`;
    if (look.announcement === undefined) {
      return `${owner}: it has recorded no address. If it is a served tree, give its config in place of the store`;
    }
    const { address } = JSON.parse(look.announcement) as Announcement;
    const hint = this.endpoint?.diagnose?.('db');
    const advice = 'if this host cannot reach that address, give each instance its own "advertise"';
    return `${owner} at ${address}${hint ? ` (${hint})` : ''}. It may be paused or busy; ${advice}`;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.looks$.complete();
    await this.endpoint?.close();
  }

  private async redial(): Promise<void> {
    const old = this.endpoint;
    this.endpoint = await this.openEndpoint?.();
    void old?.close();
    if (this.isClosed) await this.endpoint?.close();
  }

  /** Looks are rationed, so it also takes `followOwner`'s, which could otherwise use them all. */
  private async locate(): Promise<Located | undefined> {
    await this.look();
    if (!this.unspent) return undefined;
    const { announcement, ticket } = this.unspent;
    this.unspent = undefined;
    const { address, key } = JSON.parse((this.dialled = announcement)) as Announcement;
    return { address, secrets: [key], ticket };
  }

  /** A paused owner's port stays open, and a dial would wait there long after a takeover. */
  private async followOwner(): Promise<void> {
    if (this.dialled === undefined) return;
    const announcement = await this.look();
    if (announcement === undefined || announcement === this.dialled) return;
    this.dialled = undefined;
    await this.redial();
  }

  /** Each takes a connection to the store. So the longer the silence, or a look, the rarer they are. */
  private async look(): Promise<string | undefined> {
    const { config, plugin, isOwnerHere } = this.settings;
    if (systemClock.now() < this.nextLookAt || this.isClosed || isOwnerHere?.()) return undefined;
    this.nextLookAt = Infinity;
    const [ticket, startedAt] = [drawSecret(), systemClock.now()];
    const look = await plugin
      .findOwner(config, hashOfTicket(ticket))
      .catch((error: unknown) => ({ error }));
    const now = systemClock.now();
    const waitedMs = now - (this.unansweredSince ?? now);
    const announcement = 'error' in look ? undefined : look.announcement;
    // A crowd that keeps the store busy with looks would keep the owner from checking their tickets.
    const yieldMs = announcement === undefined ? 0 : PAUSE_PER_LOOK * (now - startedAt);
    const { termMs, silenceMs } = timingOf(config.lease);
    this.nextLookAt = now + Math.max(Math.min(waitedMs / 16, silenceMs), Math.min(yieldMs, termMs));
    this.unspent = announcement === undefined ? undefined : { announcement, ticket };
    this.looks$.next((this.lastLook = look));
    return announcement;
  }
}
