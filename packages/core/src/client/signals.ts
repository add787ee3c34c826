type OnAbort = (reason: unknown) => void;

interface Listening {
  readonly callbacks: Set<OnAbort>;
  readonly listener: () => void;
}

/** One listener on each signal, however many calls share it, and none once they have ended. */
export class Signals {
  private readonly bySignal = new Map<AbortSignal, Listening>();

  /** Returns a function that stops listening. */
  listen(signal: AbortSignal, callback: OnAbort): () => void {
    const { callbacks, listener } = this.bySignal.get(signal) ?? this.add(signal);
    callbacks.add(callback);
    return () => {
      if (!callbacks.delete(callback) || callbacks.size > 0) return;
      signal.removeEventListener('abort', listener);
      this.bySignal.delete(signal);
    };
  }

  private add(signal: AbortSignal): Listening {
    const callbacks = new Set<OnAbort>();
    const listener = (): void => callbacks.forEach((callback) => callback(signal.reason));
    const listening = { callbacks, listener };
    signal.addEventListener('abort', listener);
    this.bySignal.set(signal, listening);
    return listening;
  }
}
