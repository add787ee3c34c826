import { decodeValue, encodeValue, type Serializer } from '../values/codec.ts';
import { deepFreeze } from '../values/freeze.ts';
import type { ClientOptions } from './api.ts';
import { badOption } from './options.ts';

/** How one client turns its callers' values into text, and text into its callers' results. */
export class ClientCodec {
  /** Whether callers may be given one and the same frozen value. */
  readonly mayShare: boolean;
  private readonly freezes: boolean;
  private readonly serializer: Serializer | undefined;

  /** Throws if an option is wrong. */
  constructor({ serializer, results }: ClientOptions) {
    const methods = [serializer?.stringify, serializer?.parse];
    if (serializer !== undefined && methods.some((method) => typeof method !== 'function')) {
      throw badOption('serializer', serializer, 'an object with stringify and parse, as JSON has');
    }
    if (results !== undefined && results !== 'frozen' && results !== 'copied') {
      throw badOption('results', results, "'frozen' or 'copied'");
    }
    this.serializer = serializer;
    this.mayShare = results !== 'copied';
    this.freezes = results === 'frozen';
  }

  encode(value: unknown): string {
    return encodeValue(value, this.serializer);
  }

  /** `null` stands for an absent key. */
  decode(text: string | null): unknown {
    if (text === null) return undefined;
    const value = decodeValue(text, this.serializer);
    return this.freezes ? deepFreeze(value) : value;
  }
}
