import { toQuantity, unitTable } from './quantity.ts';

const UNITS = unitTable({
  'b byte bytes': 1,
  'k kb kib': 2 ** 10,
  'm mb mib': 2 ** 20,
  'g gb gib': 2 ** 30,
  't tb tib': 2 ** 40,
});

/** Whole bytes from a number or a string such as `'256mb'`. Undefined when it is not a size. */
export function toBytes(size: unknown): number | undefined {
  const bytes = toQuantity(size, UNITS);
  return bytes === undefined ? undefined : Math.floor(bytes);
}
