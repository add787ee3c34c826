import { max } from 'd3-array';
import { scaleLinear, scaleLog } from 'd3-scale';
import { isFault } from '../model.ts';
import type { HitBucket, Interval, Latencies, Latency, Span } from '../model.ts';
import { count as formatCount, counted } from '../numbers.ts';
import { html, note, onWidth, section, svg, table } from './dom.ts';
import { formatDuration, formatShare, formatTime } from './format.ts';

const HISTOGRAM = { width: 460, height: 30, inset: 24 };
const HITS = { left: 44, top: 10, bottom: 170, faultRow: 17, mostFaultRows: 6 };

export function latenciesOf({ edgesMs, kinds }: Latencies): HTMLElement | false {
  if (kinds.length === 0) return false;
  const { width, height, inset } = HISTOGRAM;
  const x = scaleLog([edgesMs[0] ?? 1, edgesMs.at(-1) ?? 10], [inset, width - inset]);
  const decades = edgesMs.filter(
    (ms) => Math.abs(Math.log10(ms) - Math.round(Math.log10(ms))) < 0.01,
  );
  const axis = svg(
    'svg',
    { width, height: 14, role: 'img', 'aria-label': 'Distribution' },
    ...decades.map((ms) =>
      svg('text', { x: x(ms), y: 11, 'text-anchor': 'middle' }, formatDuration(ms)),
    ),
  );
  const histogram = ({ bins }: Latency): SVGElement => {
    // A square root and a least height keep the rare slow calls in sight.
    const tallest = Math.sqrt(max(bins) ?? 1);
    const bars = bins.flatMap((count, index) => {
      const [from = 1, to = 1] = edgesMs.slice(index);
      const tall = Math.max(2, (height * Math.sqrt(count)) / tallest);
      const title = svg('title', {}, `${counted(count, 'call')} up to ${formatDuration(to)}`);
      const shape = { x: x(from), y: height - tall, width: x(to) - x(from) - 1, height: tall };
      return count === 0 ? [] : [svg('rect', { class: 'bar', ...shape }, title)];
    });
    const grid = decades.map((ms) =>
      svg('line', { class: 'grid', x1: x(ms), x2: x(ms), y2: height }),
    );
    return svg('svg', { width, height, 'aria-hidden': 'true' }, ...grid, ...bars);
  };
  const rows = kinds.map((kind) => [
    kind.kind,
    formatCount(kind.calls),
    formatCount(kind.unanswered),
    ...(kind.quantilesMs.length > 0 ? kind.quantilesMs.map(formatDuration) : ['–', '–', '–']),
    histogram(kind),
  ]);
  const head = ['Operation', 'Calls', 'Unanswered', 'Median', '99th percentile', 'Longest', axis];
  return section('latency', 'Latency', table('Latency by kind of operation', head, rows));
}

export function hitsOf(
  buckets: readonly HitBucket[],
  spans: readonly Span[],
  goTo: (window: Interval) => void,
): HTMLElement | false {
  if (buckets.length === 0) return false;
  const chart = html('div');
  onWidth(chart, (width) =>
    chart.replaceChildren(hitChart(buckets, spans.filter(isFault), width, goTo)),
  );
  const rows = buckets
    .filter(readsIn)
    .map((bucket) => [
      formatTime(bucket.from, 1),
      formatCount(readsIn(bucket)),
      ...[bucket.l2, bucket.l1, bucket.db].map((count) => formatShare(count, readsIn(bucket))),
    ]);
  return section(
    'hits',
    'Hit ratio over time',
    note(
      'The share of answered reads that a cache had: solid for L2, striped for L1. The pale rest reached the database, and a blank has no reads. Faults lie under the axis. Click to open that time in the diagram.',
    ),
    chart,
    html(
      'details',
      {},
      html('summary', {}, 'As a table'),
      table('Hit ratio', ['From', 'Reads', 'L2', 'L1', 'Database'], rows),
    ),
  );
}

function readsIn({ l2, l1, db }: HitBucket): number {
  return l2 + l1 + db;
}

function hitChart(
  buckets: readonly HitBucket[],
  faults: readonly Span[],
  width: number,
  goTo: (window: Interval) => void,
): SVGElement {
  const { left, top, bottom, faultRow, mostFaultRows } = HITS;
  const x = scaleLinear([buckets[0]?.from ?? 0, buckets.at(-1)?.to ?? 1], [left, width - 8]);
  const y = scaleLinear([0, 1], [bottom, top]);
  const opening = (
    window: Interval,
    title: string,
    ...shapes: (SVGElement | false)[]
  ): SVGElement => {
    const group = svg('g', { class: 'pointing' }, svg('title', {}, title), ...shapes);
    group.addEventListener('click', () => goTo(window));
    return group;
  };

  const columns = buckets.filter(readsIn).map((bucket) => {
    const { from, to, l2, l1 } = bucket;
    const reads = readsIn(bucket);
    const part = (name: string, low: number, high: number): SVGElement =>
      svg('rect', {
        class: name,
        x: x(from),
        width: Math.max(1, x(to) - x(from) - 1),
        y: y(high / reads),
        height: y(low / reads) - y(high / reads),
      });
    const title = `${counted(reads, 'read')}: L2 ${formatShare(l2, reads)}, L1 ${formatShare(l1, reads)}`;
    return opening(
      bucket,
      title,
      part('bar', 0, l2),
      part('l1', l2, l2 + l1),
      part('miss', l2 + l1, reads),
    );
  });

  const rowEnds: number[] = [];
  const strips = faults.map((fault) => {
    const [from, to] = [x(fault.from), Math.max(x(fault.to), x(fault.from) + 2)];
    const free = rowEnds.findIndex((end) => end < from);
    const row = free === -1 ? Math.min(rowEnds.length, mostFaultRows - 1) : free;
    rowEnds[row] = Math.max(to, rowEnds[row] ?? 0);
    const rowTop = bottom + 24 + row * faultRow;
    return opening(
      fault,
      `${fault.text}, for ${formatDuration(fault.to - fault.from)}`,
      faults.length <= 40 &&
        svg('line', { class: 'onset', x1: from, x2: from, y1: top, y2: bottom }),
      svg('rect', {
        class: `fault ${fault.kind}`,
        x: from,
        y: rowTop,
        width: to - from,
        height: faultRow - 3,
      }),
      to - from > fault.text.length * 6 &&
        svg('text', { class: 'fault-name', x: from + 3, y: rowTop + 11 }, fault.text),
    );
  });

  const stripes = {
    id: 'stripes',
    width: 5,
    height: 5,
    patternUnits: 'userSpaceOnUse',
    patternTransform: 'rotate(45)',
  };
  const ticks = x.ticks(width / 140).filter((ms) => x(ms) < width - 30);
  return svg(
    'svg',
    {
      width,
      height: bottom + 26 + rowEnds.length * faultRow,
      role: 'img',
      'aria-label': 'Hit ratio over time',
    },
    svg('pattern', stripes, svg('rect', { class: 'bar', width: 2, height: 5 })),
    ...[0, 0.5, 1].flatMap((share) => [
      svg('line', { class: 'grid', x1: left, x2: width, y1: y(share), y2: y(share) }),
      svg('text', { x: left - 6, y: y(share) + 4, 'text-anchor': 'end' }, formatShare(share, 1)),
    ]),
    ...ticks.map((ms) =>
      svg(
        'text',
        { x: x(ms), y: bottom + 15, 'text-anchor': 'middle' },
        ms < 1e6 && Number.isInteger(ms / 100) ? formatDuration(ms) : formatTime(ms),
      ),
    ),
    strips.length > 0 &&
      svg('text', { x: left - 6, y: bottom + 35, 'text-anchor': 'end' }, 'faults'),
    ...columns,
    ...strips,
  );
}
