import { toMilliseconds } from '@cachetree/core/internal';
import { InvalidArgumentError } from 'commander';

export function wholeNumber(
  least: number,
  most = Number.MAX_SAFE_INTEGER,
): (text: string) => number {
  return (text) => {
    const number = /^\d+$/.test(text.trim()) ? Number(text) : NaN;
    if (number >= least && number <= most) return number;
    const range =
      most === Number.MAX_SAFE_INTEGER ? `from ${least} up` : `from ${least} to ${most}`;
    throw new InvalidArgumentError(`It must be a whole number ${range}.`);
  };
}

/** Reads a duration as milliseconds. */
export function duration({ mayBeZero = false } = {}): (text: string) => number {
  return (text) => {
    const milliseconds = toMilliseconds(text);
    if (milliseconds !== undefined && (milliseconds > 0 || mayBeZero)) return milliseconds;
    const kind = mayBeZero ? 'a duration' : 'a duration above zero';
    throw new InvalidArgumentError(`It must be ${kind}, such as 250ms, 2s or 1h.`);
  };
}
