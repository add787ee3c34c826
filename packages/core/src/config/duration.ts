import { toQuantity, unitTable } from './quantity.ts';

/** Milliseconds, or a string such as `'250ms'`, `'2s'`, `'1 min'`, `'1.5h'` or `'2 days'`. */
export type Duration = number | string;

const UNITS = unitTable({
  'ms msec msecs millisecond milliseconds': 1,
  's sec secs second seconds': 1000,
  'm min mins minute minutes': 60_000,
  'h hr hrs hour hours': 3_600_000,
  'd day days': 86_400_000,
  'w week weeks': 604_800_000,
});

/** Undefined when the argument is not a duration. */
export function toMilliseconds(duration: unknown): number | undefined {
  return toQuantity(duration, UNITS);
}
