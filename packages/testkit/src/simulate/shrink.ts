/** Each is a whole run, so shrinking stops here even if more could go. */
const MOST_TRIES = 400;

/**
 * Takes ever smaller stretches out of `parts` for as long as it `stillFails` (delta debugging).
 * Unless it runs out of tries, no single part of the result can go.
 */
export async function shrink<T>(
  parts: readonly T[],
  stillFails: (fewer: readonly T[]) => Promise<boolean>,
): Promise<readonly T[]> {
  let kept = parts;
  let triesLeft = MOST_TRIES;
  for (let stretch = kept.length; stretch > 0;) {
    const { length } = kept;
    // From the end, because what comes after the failure can go without disturbing it.
    for (let end = length; end > 0; end -= stretch) {
      if (triesLeft-- === 0) return kept;
      const fewer = [...kept.slice(0, Math.max(0, end - stretch)), ...kept.slice(end)];
      if (await stillFails(fewer)) kept = fewer;
    }
    if (stretch === 1 && kept.length === length) break;
    stretch = Math.min(Math.ceil(stretch / 2), kept.length);
  }
  return kept;
}
