import type { Colour } from '../families.ts';

export type Point = readonly [x: number, y: number];

export interface Box {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

export interface Stroke {
  readonly colour: Colour;
  readonly width?: number;
  readonly dash?: number[];
}

export interface Lettering {
  readonly colour?: Colour;
  readonly size?: number;
  readonly isBold?: boolean;
  readonly align?: CanvasTextAlign;
}

/** Draws on a canvas in CSS pixels, in the colours of the present theme. */
export class Pen {
  readonly context: CanvasRenderingContext2D;
  private readonly style: CSSStyleDeclaration;
  private readonly colours = new Map<Colour, string>();
  private readonly fontFamily: string;

  constructor(canvas: HTMLCanvasElement, width: number, height: number) {
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    const context = canvas.getContext('2d');
    if (!context) throw new Error('this browser cannot draw on a canvas');
    this.context = context;
    this.style = getComputedStyle(canvas);
    this.fontFamily = this.style.fontFamily;
    context.scale(devicePixelRatio, devicePixelRatio);
    context.textBaseline = 'middle';
  }

  line(stroke: Stroke, ...points: Point[]): void {
    this.trace(points);
    this.setStroke(stroke);
    this.context.stroke();
  }

  polygon(colour: Colour, ...points: Point[]): void {
    this.trace(points);
    this.context.fillStyle = this.colour(colour);
    this.context.fill();
  }

  fill(colour: Colour, { x, y, width, height }: Box, opacity = 1): void {
    const { context } = this;
    const before = context.globalAlpha;
    context.globalAlpha *= opacity;
    context.fillStyle = this.colour(colour);
    context.fillRect(x, y, width, height);
    context.globalAlpha = before;
  }

  outline(stroke: Stroke, { x, y, width, height }: Box): void {
    this.setStroke(stroke);
    this.context.strokeRect(x, y, width, height);
  }

  /** Parallel lines across a box; upright at a `slant` of 0. */
  hatch(colour: Colour, box: Box, spacing: number, slant: number): void {
    const { context } = this;
    const lean = box.height * slant;
    context.save();
    context.beginPath();
    context.rect(box.x, box.y, box.width, box.height);
    context.clip();
    context.beginPath();
    for (let x = box.x - lean; x < box.x + box.width; x += spacing) {
      context.moveTo(x, box.y + box.height);
      context.lineTo(x + lean, box.y);
    }
    this.setStroke({ colour });
    context.stroke();
    context.restore();
  }

  dot(colour: Colour, [x, y]: Point, radius: number): void {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    this.context.fillStyle = this.colour(colour);
    this.context.fill();
  }

  text(text: string, [x, y]: Point, lettering: Lettering = {}): void {
    this.setFont(lettering);
    this.context.textAlign = lettering.align ?? 'left';
    this.context.fillStyle = this.colour(lettering.colour ?? 'ink');
    this.context.fillText(text, x, y);
  }

  widthOf(text: string, lettering: Lettering): number {
    this.setFont(lettering);
    return this.context.measureText(text).width;
  }

  private trace(points: Point[]): void {
    this.context.beginPath();
    for (const [x, y] of points) this.context.lineTo(x, y);
  }

  private setFont({ size = 12, isBold }: Lettering): void {
    this.context.font = `${isBold ? 600 : 400} ${size}px ${this.fontFamily}`;
  }

  private setStroke({ colour, width = 1, dash = [] }: Stroke): void {
    this.context.strokeStyle = this.colour(colour);
    this.context.lineWidth = width;
    this.context.setLineDash(dash);
  }

  private colour(name: Colour): string {
    const colour = this.colours.get(name) ?? this.style.getPropertyValue(`--${name}`);
    this.colours.set(name, colour);
    return colour;
  }
}
