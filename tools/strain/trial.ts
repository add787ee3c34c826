export const MIB = 2 ** 20;

export interface Figure {
  readonly what: string;
  readonly value: number;
  /** Missing for a figure that is only reported. */
  readonly most?: number;
}

export interface Trial {
  readonly name: string;
  /** `signal` fires when its time is up. */
  run(signal: AbortSignal): Promise<Figure[]>;
}
