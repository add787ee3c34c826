import type { Value } from '../protocol/messages.ts';
import { isSilence } from './failures.ts';
import type { ReadTerms } from './options.ts';
import type { Parts } from './parts.ts';
import { CUT_OFF } from './tally.ts';

/**
 * A read by a caller that has other ways than to wait for the tree. If that cannot be reached, it
 * takes a copy that `maxStale` allows. An optional read then rejects at once, with `CUT_OFF`.
 */
export async function lookUp(
  { dispatcher, reach, near }: Parts,
  key: string,
  terms: ReadTerms,
  orAbsence: boolean,
): Promise<Value> {
  const copy = (): Value | undefined =>
    dispatcher.state === 'open' ? near?.copy(key, terms, orAbsence) : undefined;
  if (reach.isCutOff && dispatcher.state === 'open') {
    await reach.letLoopTurn();
    const held = copy();
    if (held) return held;
    if (terms.isOptional && reach.isCutOff) throw CUT_OFF;
  }
  try {
    return await dispatcher.read(key, terms, (reply) => reply);
  } catch (error) {
    const held = isSilence(error) && copy();
    if (held) return held;
    throw error;
  }
}
