import { LIMITS } from './limits.ts';

export class MalformedPacket extends Error {}

// Made once: a flood of bad packets should not cost a stack trace each.
const MALFORMED = new MalformedPacket('malformed packet');
const LONGEST_NAME = 256;
const NONE: readonly never[] = Object.freeze([]);

const takeKey = (reader: PacketReader): string => reader.key();

/** Takes typed fields off an untrusted packet, and throws `MalformedPacket` at the first misfit. */
export class PacketReader {
  private index = 0;

  constructor(private readonly fields: readonly unknown[]) {}

  get done(): boolean {
    return this.index >= this.fields.length;
  }

  count(): number {
    const field = this.fields[this.index++];
    if (Number.isSafeInteger(field) && (field as number) >= 0) return field as number;
    throw MALFORMED;
  }

  milliseconds(least = 0): number {
    const field = this.fields[this.index++];
    if (Number.isFinite(field) && (field as number) >= least) return field as number;
    throw MALFORMED;
  }

  flag(): boolean {
    const field = this.fields[this.index++];
    if (typeof field === 'boolean') return field;
    throw MALFORMED;
  }

  text(maxLength = LONGEST_NAME): string {
    const field = this.fields[this.index++];
    if (typeof field === 'string' && field.length <= maxLength) return field;
    throw MALFORMED;
  }

  key(): string {
    return this.text(LIMITS.keyBytes);
  }

  value(): string | null {
    // Base64 makes binary data a third longer, and a byte or two up to four characters.
    return this.takeNull() ? null : this.text(1.5 * LIMITS.valueBytes);
  }

  oneOf<T>(choices: readonly T[]): T {
    const choice = choices[this.count()];
    if (choice === undefined) throw MALFORMED;
    return choice;
  }

  /** A length, then that many elements. A false length runs off the end before it can allocate. */
  list<T>(element: (reader: PacketReader) => T, maxLength = Infinity): readonly T[] {
    const length = this.count();
    if (length > maxLength) throw MALFORMED;
    if (length === 0) return NONE;
    const elements: T[] = [];
    while (elements.length < length) elements.push(element(this));
    return elements;
  }

  /** Keys, tags or scopes. None is longer than a key. */
  names(maxLength?: number): readonly string[] {
    return this.list(takeKey, maxLength);
  }

  namesOrNull(maxLength?: number): readonly string[] | null {
    return this.takeNull() ? null : this.names(maxLength);
  }

  takeNull(): boolean {
    if (this.fields[this.index] !== null) return false;
    this.index++;
    return true;
  }
}
