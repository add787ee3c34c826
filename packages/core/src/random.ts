/** A seeded source of choices (sfc32). The same seed and stream give the same ones everywhere. */
export class Random {
  private a: number;
  private b: number;
  private c = 0;
  private counter = 1;

  /** Each `stream` of a seed is independent, so drawing more from one leaves the others alone. */
  constructor(seed: number, stream = '') {
    this.a = seed | 0;
    this.b = (seed / 2 ** 32) | 0;
    for (const letter of stream) this.c = Math.imul(this.c ^ letter.charCodeAt(0), 0x01000193);
    for (let round = 0; round < 15; round++) this.next();
  }

  /** From 0 up to, but never, 1. */
  next(): number {
    const sum = (this.a + this.b + this.counter++) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + sum) | 0;
    return (sum >>> 0) / 2 ** 32;
  }

  between(least: number, most: number): number {
    return least + this.next() * (most - least);
  }

  /** Both ends are included. */
  int(least: number, most: number): number {
    return Math.floor(this.between(least, most + 1));
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  pick<T>(choices: readonly T[]): T {
    if (choices.length === 0) throw new RangeError('there is nothing to pick from');
    return choices[this.int(0, choices.length - 1)] as T;
  }

  /** Picks a name with a probability in proportion to its weight. */
  weighted<K extends string>(weights: Readonly<Partial<Record<K, number>>>): K {
    const choices = (Object.entries(weights) as [K, number][]).filter(([, weight]) => weight > 0);
    let left = this.next() * choices.reduce((sum, [, weight]) => sum + weight, 0);
    return (choices.find(([, weight]) => (left -= weight) < 0) ?? this.pick(choices))[0];
  }

  /** From 0 to `count - 1`, close to Zipf's law: the index `i` has a share of about `1 / (i + 1)`. */
  skewed(count: number): number {
    return Math.min(count - 1, Math.floor((count + 1) ** this.next()) - 1);
  }

  /** The wait for the next of events that come independently, on average `mean` apart. */
  gap(mean: number): number {
    return -mean * Math.log(1 - this.next());
  }
}
