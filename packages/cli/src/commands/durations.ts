import { toMilliseconds } from '@cachetree/core/internal';
import { InvalidArgumentError } from 'commander';

/** Reads a flag's duration as milliseconds. */
export function duration(text: string): number {
  const milliseconds = toMilliseconds(text);
  if (milliseconds) return milliseconds;
  throw new InvalidArgumentError('It must be a duration above zero, such as 250ms, 2s or 1h.');
}
