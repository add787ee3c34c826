const settled = Promise.resolve();

/** A tick that is queued from a microtask runs only when no microtask is left. */
export function afterMicrotasks(callback: () => void): void {
  void settled.then(() => process.nextTick(callback));
}

/**
 * Returns a function that asks for `flush` to be called. The first request in a turn of the event
 * loop is met as soon as no microtask is left, which keeps a lone call quick. Later ones wait for
 * the end of the turn, so that many small callbacks still share a frame.
 */
export function flushScheduler(flush: () => void): () => void {
  let isEarlyRequested = false;
  let hasFlushedThisTurn = false;

  function endTurn(): void {
    hasFlushedThisTurn = false;
    flush();
  }

  function flushEarly(): void {
    isEarlyRequested = false;
    flush();
    if (!hasFlushedThisTurn) setImmediate(endTurn);
    hasFlushedThisTurn = true;
  }

  return () => {
    if (isEarlyRequested || hasFlushedThisTurn) return;
    isEarlyRequested = true;
    afterMicrotasks(flushEarly);
  };
}
