import type { NodeStatus, NoticeEvent } from '@cachetree/core/internal';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';

type Reading = readonly [name: string, help: string, read: (s: NodeStatus) => number | undefined];

const GAUGES: readonly Reading[] = [
  ['position', 'The last version applied', (s) => s.position],
  ['lease_left_seconds', 'What is left of the lease', (s) => s.leaseLeftMs / 1000],
  ['children', 'Links from caches and clients', (s) => s.children],
  ['fences', 'Fences of critical writes that are up', (s) => s.fences],
  ['pending_requests', 'Reads and writes taken in and not yet answered', (s) => s.pending],
  ['entries', 'Items in the cache', (s) => s.entries],
  ['cached_bytes', 'What counts against cache.maxBytes', (s) => s.bytes],
];

const TOTALS: readonly Reading[] = [
  ['reads_total', 'Reads received', (s) => s.reads],
  ['hits_total', 'Reads answered from memory', (s) => s.hits],
  ['writes_total', 'Updates applied by a cache, or writes committed', (s) => s.writes],
];

const COMMIT_BUCKETS_S = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5];

/** Read from the role's own counts at each scrape, so that a message costs nothing here. */
export class Metrics {
  readonly registry = new Registry();
  private readonly healthy = new Gauge(this.define('healthy', '1 if /health answers 200, else 0'));
  private readonly owner = new Gauge(this.define('owner', '1 if this node owns the store, else 0'));
  private readonly gauges = GAUGES.map(
    ([name, help, read]) => [new Gauge(this.define(name, help)), read] as const,
  );
  private readonly totals = TOTALS.map(
    ([name, help, read]) => [this.counter(name, help), read] as const,
  );
  private readonly attaches = this.counter('attaches_total', 'Attaches to a parent', 'cache');
  private readonly linkEnds = this.counter('link_ends_total', 'Links that ended', 'reason');
  private readonly timeouts = this.counter('timeouts_total', 'Waits that ran out', 'of');
  private readonly tallies: Partial<Record<NoticeEvent['type'], Counter>> = {
    malformed: this.counter('malformed_frames_total', 'Frames dropped as not of this protocol'),
    retry: this.counter('retries_total', 'Repeated writes answered from their receipts'),
    epoch: this.counter('epochs_total', 'Times that the store was opened'),
    'store-error': this.counter('store_errors_total', 'Store calls that failed'),
    'transport-error': this.counter('transport_errors_total', 'Connections that could not be made'),
    error: this.counter('role_errors_total', 'Times that the role threw, and restarted'),
  };
  private readonly commitSeconds = new Histogram({
    ...this.define('commit_seconds', 'How long a group of writes took to become durable'),
    buckets: COMMIT_BUCKETS_S,
  });
  private preparedAt = 0;

  constructor() {
    collectDefaultMetrics({ register: this.registry });
  }

  count(event: NoticeEvent): void {
    switch (event.type) {
      case 'prepare':
        this.preparedAt = event.at;
        return;
      case 'commit':
        return this.commitSeconds.observe((event.at - this.preparedAt) / 1000);
      case 'attach':
        return this.attaches.inc({ cache: event.cache ?? 'first' });
      case 'link-end':
        return this.linkEnds.inc({ reason: event.reason });
      case 'timeout':
        return this.timeouts.inc({ of: event.of });
      default:
        return this.tallies[event.type]?.inc();
    }
  }

  scrape(status: NodeStatus | undefined, isHealthy: boolean): Promise<string> {
    this.healthy.set(Number(isHealthy));
    // A healthy node with a role and no parent can only be the owner.
    this.owner.set(Number(isHealthy && status !== undefined && status.parent === undefined));
    for (const [gauge, read] of this.gauges) {
      const value = status && read(status);
      if (value === undefined) gauge.remove();
      else gauge.set(value);
    }
    for (const [counter, read] of this.totals) {
      counter.reset();
      counter.inc((status && read(status)) ?? 0);
    }
    return this.registry.metrics();
  }

  private counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ ...this.define(name, help), labelNames });
  }

  private define(
    name: string,
    help: string,
  ): { name: string; help: string; registers: Registry[] } {
    return { name: `cachetree_${name}`, help, registers: [this.registry] };
  }
}
