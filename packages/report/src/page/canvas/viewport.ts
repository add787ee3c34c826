import { least } from 'd3-array';
import { scaleLinear, type ScaleLinear } from 'd3-scale';
import { pointer, select } from 'd3-selection';
import { zoom, zoomIdentity, zoomTransform } from 'd3-zoom';
import type { Interval } from '../../model.ts';
import { html, onWidth } from '../dom.ts';
import type { Item } from '../focus.ts';
import type { Frame, Showing, Target } from './frame.ts';
import { paint, type Painted } from './paint.ts';
import { Pen, type Point } from './pen.ts';

export interface ViewportEvents {
  picked(item: Item | undefined): void;
  hovered(item: Item | undefined): void;
  painted(window: Interval, result: Painted): void;
}

const AXIS_HEIGHT = 26;
const HEADROOM = 40;
const FOOTROOM = 44;
const MARGIN = 34;
const PICKING_DISTANCE = 8;

/** The canvas: its size, its zoom, and what lies under the pointer. */
export class Viewport {
  readonly canvas = html('canvas', {
    tabindex: 0,
    role: 'img',
    'aria-label': 'Space-time diagram. The list of operations below tells the same in words.',
    'aria-describedby': 'diagram-keys',
  });
  private readonly zoom = zoom<HTMLCanvasElement, unknown>()
    .scaleExtent([1, 1e10])
    .clickDistance(4)
    // The wheel scrolls the page until the reader has turned to the diagram.
    .filter((event: MouseEvent) =>
      event.type === 'wheel'
        ? event.ctrlKey || document.activeElement === this.canvas
        : !event.button,
    )
    .on('zoom', () => this.repaint());
  private width = 1000;
  private showing: Showing | undefined;
  private targets: readonly Target[] = [];
  private isPaintDue = false;

  constructor(private readonly events: ViewportEvents) {
    const { canvas } = this;
    select(canvas).call(this.zoom);
    // d3-zoom keeps a press from moving the focus.
    canvas.addEventListener('pointerdown', () => canvas.focus({ preventScroll: true }));
    canvas.addEventListener('click', (event) => events.picked(this.itemAt(pointer(event))));
    canvas.addEventListener('pointermove', (event) => events.hovered(this.itemAt(pointer(event))));
    canvas.addEventListener('pointerleave', () => events.hovered(undefined));
    onWidth(canvas, (width) => {
      const before = this.window(MARGIN);
      this.width = width;
      if (before) this.fit(before);
    });
  }

  /** Without `window`, the same stretch of time stays in view. */
  show(showing: Showing, window = this.window(MARGIN)): void {
    const isSameAxis = showing.scene.axis === this.showing?.scene.axis;
    this.showing = showing;
    if (isSameAxis && !window) this.repaint();
    else this.fit(window);
  }

  /** By default, to everything. */
  fit(window?: Interval): void {
    if (!this.showing) return;
    const { axis, stepMs } = this.showing.scene;
    const slackMs = window && window.to <= window.from ? 2 * stepMs : 0;
    const clamp = (place: number): number => Math.min(1, Math.max(0, place));
    const from = window ? clamp(axis.place(window.from - slackMs)) : 0;
    const to = window ? clamp(axis.place(window.to + slackMs)) : 1;
    const scale = to > from ? Math.min(1 / (to - from), 1e10) : 1;
    const base = this.baseScale();
    const shift = to > from ? base(0) - scale * base(from) : 0;
    const extent: [[number, number], [number, number]] = [
      [base(0), 0],
      [base(1), 1],
    ];
    this.zoom.extent(extent).translateExtent(extent);
    select(this.canvas).call(this.zoom.transform, zoomIdentity.translate(shift, 0).scale(scale));
  }

  zoomBy(factor: number): void {
    select(this.canvas).call(this.zoom.scaleBy, factor);
  }

  /** By a share of the width. */
  panBy(share: number): void {
    const shift = (-share * this.width) / zoomTransform(this.canvas).k;
    select(this.canvas).call(this.zoom.translateBy, shift, 0);
  }

  repaint(): void {
    if (this.isPaintDue) return;
    this.isPaintDue = true;
    requestAnimationFrame(() => {
      this.isPaintDue = false;
      if (this.showing) this.paintNow(this.showing);
    });
  }

  private get gutter(): number {
    return this.width < 600 ? 66 : 92;
  }

  private baseScale(): ScaleLinear<number, number> {
    return scaleLinear([0, 1], [this.gutter + MARGIN, this.width - MARGIN]);
  }

  private scale(): ScaleLinear<number, number> {
    return zoomTransform(this.canvas).rescaleX(this.baseScale());
  }

  private window(margin: number): Interval | undefined {
    const axis = this.showing?.scene.axis;
    if (!axis) return undefined;
    const timeAt = (x: number): number => axis.timeAt(this.scale().invert(x));
    return { from: timeAt(this.gutter + margin), to: timeAt(this.width - margin) };
  }

  private paintNow(showing: Showing): void {
    const { canvas, width, gutter } = this;
    const { lanes, axis } = showing.scene;
    const laneHeight = Math.round(Math.min(64, Math.max(26, 600 / lanes.length)));
    const top = AXIS_HEIGHT + HEADROOM;
    const height = top + Math.max(lanes.length - 1, 0) * laneHeight + FOOTROOM;
    canvas.style.height = `${height}px`;
    const ys = new Map(lanes.map(({ id }, index) => [id, top + index * laneHeight]));
    const scale = this.scale();
    const timeAt = (x: number): number => axis.timeAt(Math.min(1, Math.max(0, scale.invert(x))));
    // Rounding must not hide what happens at the very first or last instant.
    const window = { from: timeAt(gutter) - 1e-9, to: timeAt(width) + 1e-9 };
    const frame: Frame = {
      ...showing,
      pen: new Pen(canvas, width, height),
      plot: { x: gutter, y: AXIS_HEIGHT, width: width - gutter, height: height - AXIS_HEIGHT },
      laneHeight,
      window,
      x: (time) => scale(axis.place(time)),
      timeAt,
      y: (lane) => ys.get(lane),
      labels: [],
      obstacles: [],
      targets: [],
    };
    const result = paint(frame);
    this.targets = frame.targets;
    this.events.painted(window, result);
  }

  /** Of two that are equally near, the one painted later lies on top. */
  private itemAt(point: Point): Item | undefined {
    const nearest = least(this.targets.toReversed(), (target) => distance(point, target));
    return nearest && distance(point, nearest) <= PICKING_DISTANCE ? nearest.item : undefined;
  }
}

function distance([x, y]: Point, { from, to }: Target): number {
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const along = ((x - from[0]) * dx + (y - from[1]) * dy) / (dx * dx + dy * dy) || 0;
  const share = Math.min(1, Math.max(0, along));
  return Math.hypot(x - from[0] - share * dx, y - from[1] - share * dy);
}
