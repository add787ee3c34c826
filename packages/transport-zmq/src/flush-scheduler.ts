const settled = Promise.resolve();

/**
 * Returns a function that asks for `flush` to be called. The first request in a turn of the event
 * loop is met as soon as no microtask is left, which keeps a lone call quick. Later ones wait for
 * the end of the turn, so that many small callbacks still share a frame.
 */
export function flushScheduler(flush: () => void): () => void {
  let isRequested = false;
  let hasFlushedThisTurn = false;

  function flushIfRequested(): void {
    if (!isRequested) return;
    isRequested = false;
    flush();
  }

  function endTurn(): void {
    hasFlushedThisTurn = false;
    flushIfRequested();
  }

  function flushEarly(): void {
    hasFlushedThisTurn = true;
    flushIfRequested();
    setImmediate(endTurn);
  }

  // A tick that is queued from a microtask runs only when no microtask is left.
  const flushAfterMicrotasks = (): void => process.nextTick(flushEarly);

  return () => {
    if (isRequested) return;
    isRequested = true;
    if (!hasFlushedThisTurn) void settled.then(flushAfterMicrotasks);
  };
}
