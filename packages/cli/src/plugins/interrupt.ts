import { STOP_SIGNALS } from '../processes/signals.ts';

const pending = new Set<() => Promise<void>>();

/** Returns `cleanUp`, made to run once: when it is called, or else when a signal ends the process. */
export function evenIfInterrupted(cleanUp: () => Promise<void>): () => Promise<void> {
  let cleaning: Promise<void> | undefined;
  const once = (): Promise<void> =>
    (cleaning ??= cleanUp().finally(() => {
      pending.delete(once);
      if (pending.size === 0) stopListening();
    }));
  if (pending.size === 0) for (const signal of STOP_SIGNALS) process.on(signal, interrupted);
  pending.add(once);
  return once;
}

async function interrupted(signal: NodeJS.Signals): Promise<void> {
  for (const cleanUp of [...pending].reverse()) {
    await cleanUp().catch((error: Error) => process.stderr.write(`error: ${error.message}\n`));
  }
  // Dying of the signal itself tells a calling shell to stop as well.
  stopListening();
  process.kill(process.pid, signal);
}

function stopListening(): void {
  for (const signal of STOP_SIGNALS) process.off(signal, interrupted);
}
