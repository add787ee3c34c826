import type { Random } from '@cachetree/core/internal';

export interface Product {
  readonly id: number;
  readonly price: number;
  readonly inStock: boolean;
  readonly name: string;
}

const VALUE_BYTES = 100;
const FRAME_BYTES = JSON.stringify({ id: 0, price: 0, inStock: true, name: '' }).length - 2;

export function keyOf(id: number): string {
  // Joined, not concatenated: the result is a flat string, as a key read from a request would be.
  return ['product', id].join(':');
}

/** Exactly 100 bytes as JSON. */
export function productOf(id: number, price = 1): Product {
  const room = VALUE_BYTES - FRAME_BYTES - String(id).length - String(price).length;
  return { id, price, inStock: true, name: 'Widget '.repeat(10).slice(0, room) };
}

export type Distribution = 'uniform' | 'zipfian';

/** Drawn beforehand, so that choosing a key costs the timed loop next to nothing. */
export function drawIds(
  distribution: Distribution,
  keys: number,
  random: Random,
  length: number,
): Uint32Array {
  const draw = distribution === 'zipfian' ? scrambledZipfian(keys) : (u: number) => u * keys;
  return Uint32Array.from({ length }, () => draw(random.next()));
}

/**
 * YCSB's distribution: a rank among ten billion items with skew 0.99, by the method of Gray et al.,
 * then hashed onto the keys so that the popular ones are scattered.
 */
function scrambledZipfian(keys: number): (uniform: number) => number {
  const items = 1e10;
  const theta = 0.99;
  const zetaOfItems = 26.46902820178302;
  const zetaOfTwo = 1 + 0.5 ** theta;
  const eta = (1 - (2 / items) ** (1 - theta)) / (1 - zetaOfTwo / zetaOfItems);
  return (uniform) => {
    const scaled = uniform * zetaOfItems;
    const tail = Math.floor(items * (eta * uniform - eta + 1) ** (1 / (1 - theta)));
    const rank = scaled < 1 ? 0 : scaled < zetaOfTwo ? 1 : tail;
    return Number(fnv1a64(BigInt(rank)) % BigInt(keys));
  };
}

function fnv1a64(number: bigint): bigint {
  let hash = 0xcbf29ce484222325n;
  for (let shift = 0n; shift < 64n; shift += 8n) {
    hash = BigInt.asIntN(64, (hash ^ ((number >> shift) & 0xffn)) * 0x100000001b3n);
  }
  return hash < 0n ? -hash : hash;
}
