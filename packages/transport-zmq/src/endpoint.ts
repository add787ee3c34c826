import { setTimeout as sleep } from 'node:timers/promises';
import { performance } from 'node:perf_hooks';
import type { Config, Endpoint, Packet, Receiver } from '@cachetree/core';
import { decodeFrame, encodePacket } from './codec.ts';
import { shortageOf } from './descriptors.ts';
import { flushScheduler } from './flush-scheduler.ts';
import { loadKeyring } from './keys.ts';
import { MAX_PACKET_BYTES, SCALARS_WORTH_A_FRAME, timingFor } from './limits.ts';
import { listen, type Listener } from './listener.ts';
import { loadZeromq } from './native.ts';
import { Outbox } from './outbox.ts';
import { Routes } from './routes.ts';
import type { Site } from './site.ts';

export async function openEndpoint(
  config: Config,
  id: string,
  receiver: Receiver,
): Promise<Endpoint> {
  const keyring = config.keys && (await loadKeyring(config, config.keys, id));
  // Descriptors may come free, and each dial tries again. A missing addon will not turn up.
  await loadZeromq().catch((error: unknown) => shortageOf(error) ?? Promise.reject(error));
  const report = (problem: string): void => receiver.trouble?.(problem);
  const site = { config, id, keyring, report, timing: timingFor(config.lease) };
  const listener = Object.hasOwn(config.nodes, id) ? await listen(site) : undefined;
  return new ZmqEndpoint(site, listener, receiver);
}

/** Turns packets into frames and back. */
class ZmqEndpoint implements Endpoint {
  private readonly routes: Routes;
  /** Only for peers that have something waiting, so clients that leave are forgotten. */
  private readonly outboxes = new Map<string, Outbox>();
  /** Those whose outbox waits for the next flush. The others are draining. */
  private unflushed: string[] = [];
  private readonly requestFlush = flushScheduler(() => this.flush());
  private closing: Promise<void> | undefined;

  constructor(
    private readonly site: Site,
    listener: Listener | undefined,
    private readonly receiver: Receiver,
  ) {
    this.routes = new Routes(site, listener, (from, frame) => this.deliver(from, frame));
  }

  send(to: string, packet: Packet): void {
    if (this.closing) return;
    const bytes = encodePacket(packet);
    if (bytes.length > MAX_PACKET_BYTES) return;
    let outbox = this.outboxes.get(to);
    if (!outbox) {
      outbox = new Outbox((frame) => this.routes.offer(to, frame), this.site.timing);
      this.outboxes.set(to, outbox);
      this.unflushed.push(to);
    }
    const isWorthAFrame = packet.length >= SCALARS_WORTH_A_FRAME;
    outbox.add(bytes, isWorthAFrame);
    this.requestFlush(isWorthAFrame);
  }

  diagnose(node: string): string | undefined {
    return this.routes.diagnose(node);
  }

  close(): Promise<void> {
    return (this.closing ??= this.drainAndClose());
  }

  private flushSoon(to: string): void {
    this.unflushed.push(to);
    this.requestFlush(false);
  }

  private flush(): void {
    const peers = this.unflushed;
    if (peers.length === 0) return;
    this.unflushed = [];
    for (const to of peers) {
      const outbox = this.outboxes.get(to) as Outbox;
      void outbox.drain().then(() => {
        if (outbox.isEmpty) this.outboxes.delete(to);
        else this.flushSoon(to);
      });
    }
  }

  private deliver(from: string, frame: Buffer | undefined): void {
    if (this.closing) return;
    const packets = frame && decodeFrame(frame);
    if (!packets) return this.receiver.malformed();
    for (const packet of packets) if (!this.closing) this.receiver.receive(from, packet);
  }

  private async drainAndClose(): Promise<void> {
    this.routes.stopRedialling();
    const deadlineMs = performance.now() + this.site.timing.lingerMs;
    while (this.outboxes.size > 0 && performance.now() < deadlineMs) await sleep(1);
    await this.routes.close();
    // Every outbox now finds its peer gone, at the end of its last pause.
    while (this.outboxes.size > 0) await sleep(1);
  }
}
