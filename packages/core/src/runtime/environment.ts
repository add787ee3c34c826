import type { MonoTypeOperatorFunction } from 'rxjs';
import type { Config } from '../config/config.ts';
import type { Clock } from '../ports/clock.ts';
import type { Network } from '../ports/transport.ts';
import type { Arrival, Role } from '../roles/role.ts';
import type { EventBus } from './events.ts';

/** What every node and client in one process shares. */
export interface Environment {
  readonly config: Config;
  readonly network: Network;
  readonly bus: EventBus;
  /** In place of `process.emitWarning`. */
  readonly warn?: (message: string) => void;
  /** Only a tree started in this process has one, so a served node cannot be given faults. */
  readonly saboteur?: Saboteur;
}

export interface Saboteur {
  interfereWith(id: string): Interference;
}

/** Faults wrap a role from outside. No role knows of them. */
export interface Interference {
  readonly clock: Clock;
  readonly arrivals: MonoTypeOperatorFunction<Arrival>;
  wrap(role: Role): Role;
}
