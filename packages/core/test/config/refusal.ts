import { expect } from 'vitest';
import { CachetreeError } from '../../src/index.ts';

/** Checks that an error is one printable line of INVALID_CONFIG, and returns that line. */
export function messageOfRefusal(error: unknown) {
  expect(error).toBeInstanceOf(CachetreeError);
  const { code, message } = error as CachetreeError;
  expect(code).toBe('INVALID_CONFIG');
  expect(message).not.toMatch(/\p{Cc}/u);
  return message;
}

export async function refusalOf(attempt: () => unknown) {
  try {
    await attempt();
  } catch (error) {
    return messageOfRefusal(error);
  }
  return expect.unreachable('the input was accepted');
}
