import { toMilliseconds } from '@cachetree/core/internal';
import { InvalidArgumentError, Option } from 'commander';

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

export function repeatable(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

interface DurationRules {
  readonly mayBeZero?: boolean;
  /** What to tell someone who gives zero. */
  readonly insteadOfZero?: string;
}

/** A flag whose value is read as milliseconds. Other tools count in seconds, so it names the unit. */
export function durationOption(
  flag: string,
  help: string,
  { mayBeZero = false, insteadOfZero }: DurationRules = {},
): Option {
  const option = new Option(
    `${flag} <duration>`,
    `${help}; such as 250ms, 2s or 1h, and a bare number is milliseconds`,
  );
  return option.argParser((text) => {
    const milliseconds = toMilliseconds(text);
    if (milliseconds === 0 && insteadOfZero) throw new InvalidArgumentError(insteadOfZero);
    if (milliseconds === undefined || (milliseconds === 0 && !mayBeZero)) {
      const kind = mayBeZero ? 'a duration' : 'a duration above zero';
      throw new InvalidArgumentError(`It must be ${kind}, such as 250ms, 2s or 1h.`);
    }
    const bare = text.trim();
    if (milliseconds > 0 && /^[\d.]+$/.test(bare)) {
      process.stderr.write(
        `note: ${flag} ${bare} means ${bare} milliseconds; for seconds, write ${bare}s\n`,
      );
    }
    return milliseconds;
  });
}
