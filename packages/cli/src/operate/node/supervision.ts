// What `up` and the nodes that it starts tell each other, over Node.js's IPC channel.

export type NodeMessage =
  /** A node is in place once it has started, if it is a candidate, or else while at its own parent. */
  | { readonly type: 'placement'; readonly isInPlace: boolean }
  | { readonly type: 'ownership'; readonly isOwner: boolean }
  /** It could not start, and exits. */
  | { readonly type: 'failure'; readonly reason: string };

export interface SupervisorMessage {
  readonly siblings: readonly number[];
}

export function tellSupervisor(message: NodeMessage): void {
  // If the supervisor has gone, `supervisorGone` deals with it.
  process.send?.(message, () => undefined);
}

/**
 * Resolves when the supervisor dies, even by SIGKILL. A sibling under SIGSTOP would never notice
 * that, so each node first wakes all the others.
 */
export function supervisorGone(): Promise<string> {
  let siblings: readonly number[] = [];
  return new Promise((resolve) => {
    const onGone = (): void => {
      for (const pid of siblings) wake(pid);
      resolve('the supervisor has gone');
    };
    if (!process.connected) return onGone();
    process.on('message', (message: SupervisorMessage) => ({ siblings } = message));
    process.once('disconnect', onGone);
    process.channel?.unref();
  });
}

function wake(pid: number): void {
  try {
    process.kill(pid, 'SIGCONT');
  } catch {
    // It has exited, or this system has no SIGSTOP.
  }
}
