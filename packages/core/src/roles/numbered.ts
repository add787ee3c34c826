const FIRST_LENGTH = 16;

/**
 * Things in flight, by numbers that mostly come and go in rising order.
 *
 * A `Map` under such churn keeps replacing its table, and each old table points to the next. Once
 * one has been promoted, the garbage collector copies every request that ever passed through.
 */
export class Numbered<T> {
  size = 0;
  private numbers = new Float64Array(FIRST_LENGTH);
  private ring: (T | undefined)[] = new Array<undefined>(FIRST_LENGTH).fill(undefined);
  /** Those that were still there when the ring came round to their place. */
  private readonly stragglers = new Map<number, T>();

  get(number: number): T | undefined {
    const place = number & (this.ring.length - 1);
    const found = this.numbers[place] === number ? this.ring[place] : undefined;
    return found === undefined && this.stragglers.size > 0 ? this.stragglers.get(number) : found;
  }

  /** The number must not be in use. */
  add(number: number, thing: T): void {
    if (this.size >= this.ring.length / 2) this.grow();
    const place = number & (this.ring.length - 1);
    const occupant = this.ring[place];
    if (occupant !== undefined) this.stragglers.set(this.numbers[place] as number, occupant);
    this.numbers[place] = number;
    this.ring[place] = thing;
    this.size++;
  }

  delete(number: number): void {
    const place = number & (this.ring.length - 1);
    if (this.numbers[place] === number && this.ring[place] !== undefined) {
      this.ring[place] = undefined;
      this.size--;
    } else if (this.stragglers.delete(number)) {
      this.size--;
    }
  }

  /** A copy, in no particular order. */
  numbersInUse(): number[] {
    const numbers = [...this.stragglers.keys()];
    for (let place = 0; numbers.length < this.size; place++) {
      if (this.ring[place] !== undefined) numbers.push(this.numbers[place] as number);
    }
    return numbers;
  }

  values(): T[] {
    return this.numbersInUse().map((number) => this.get(number) as T);
  }

  valuesInOrder(): T[] {
    const numbers = this.numbersInUse().sort((one, other) => one - other);
    return numbers.map((number) => this.get(number) as T);
  }

  private grow(): void {
    const [numbers, things] = [this.numbersInUse(), this.values()];
    this.numbers = new Float64Array(2 * this.ring.length);
    this.ring = new Array<undefined>(this.numbers.length).fill(undefined);
    this.stragglers.clear();
    this.size = 0;
    numbers.forEach((number, index) => this.add(number, things[index] as T));
  }
}
