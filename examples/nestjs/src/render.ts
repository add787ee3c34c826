import { randomUUID } from 'node:crypto';

export interface Rendering {
  readonly name: string;
  readonly id: string;
  readonly pid: number;
}

/** In place of slow work. The result shows which run made it, and in which process. */
export function render(name: string): Rendering {
  return { name, id: randomUUID(), pid: process.pid };
}
