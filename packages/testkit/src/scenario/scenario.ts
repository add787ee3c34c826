import type { Config, ErrorCode, MessageType, WriteOptions } from '@cachetree/core';
import type { Level, Source } from '@cachetree/core/internal';
import type { FaultSpec } from '../faults/fault-spec.ts';
import type { Namespace } from '../harness/namespaces.ts';

/** A scenario file, checked and with its defaults filled in. Durations are milliseconds. */
export interface Scenario {
  readonly file?: string;
  readonly title: string;
  readonly description?: string;
  readonly config: Config;
  readonly seed: number;
  /** One hop's delay over the memory transport. */
  readonly hop: { readonly min: number; readonly max: number };
  /** The messages that the transcript includes. */
  readonly show: readonly MessageType[];
  readonly items: readonly (readonly [key: string, value: unknown])[];
  readonly clients: ReadonlyMap<string, ClientSpec>;
  readonly steps: readonly Step[];
  /** A step speaks of SQL, so the scratch store gets an outbox. */
  readonly needsOutbox: boolean;
}

/** In place of an id, for `owner` in a file: whichever candidate owns the store at that step. */
export const THE_OWNER = 'the owner';

export interface ClientSpec {
  readonly via?: string;
  readonly embed: boolean;
  /** It is not there from the start, but has a `connect` step. */
  readonly joinsLater: boolean;
}

export type Step = Action & { readonly source: Source };

export type Action =
  | Call
  | { readonly type: 'connect' | 'close'; readonly client: string }
  | FaultAction
  | SqlAction
  | { readonly type: 'recover'; readonly nodes: readonly string[] }
  | { readonly type: 'end' | 'await' | 'release'; readonly name: string }
  | { readonly type: 'heal' | 'settle' }
  | { readonly type: 'wait'; readonly delayMs: number }
  | { readonly type: 'say'; readonly text: string }
  | { readonly type: 'expect'; readonly condition: Condition }
  | { readonly type: 'until'; readonly awaited: Condition | Sighting; readonly withinMs: number }
  | { readonly type: 'together'; readonly steps: readonly Step[] }
  | { readonly type: 'sequence'; readonly steps: readonly Step[]; readonly times: number }
  | { readonly type: 'start'; readonly steps: readonly Step[]; readonly name?: string };

export interface Call {
  readonly type: 'call';
  readonly client: string;
  readonly op:
    | 'get'
    | 'set'
    | 'delete'
    | 'getOrSet'
    | 'invalidate'
    | 'clear'
    | 'keys'
    | 'sync'
    | 'watch'
    | 'token';
  readonly namespace: Namespace;
  /** For `keys`, the prefix. Empty where the operation has neither. */
  readonly key: string;
  /** What is set, or what the loader gives. */
  readonly value?: unknown;
  /** What is invalidated. */
  readonly tags?: readonly string[];
  /** What later steps call the held loader, the watch or the token. */
  readonly name?: string;
  readonly options: WriteOptions & {
    readonly ttl?: number;
    readonly timeout?: number;
    readonly tags?: readonly string[];
  };
  /** The name of the token that a write is conditional on. */
  readonly since?: string;
  /** The client whose token a read carries. */
  readonly after?: string;
  readonly expect: CallExpectation;
}

export interface CallExpectation {
  readonly value?: unknown;
  readonly absent?: boolean;
  readonly source?: Level;
  readonly version?: number;
  /** Whether this call's own loader runs. */
  readonly loads?: boolean;
  readonly keys?: readonly string[];
  readonly error?: ErrorCode;
  /** Otherwise a call that expects no `error` has to succeed. */
  readonly mayFail?: boolean;
  readonly took?: { readonly min?: number; readonly max?: number };
}

export interface FaultAction {
  readonly type: 'fault';
  readonly specs: readonly FaultSpec[];
  readonly name?: string;
  /** Otherwise a fault that is still waiting for its message at the end is an unmet expectation. */
  readonly mayNotFire: boolean;
}

export type SqlAction = { readonly type: 'sql' } & (
  | { readonly does: 'begin'; readonly name?: string; readonly tags: readonly string[] }
  | { readonly does: 'commit' | 'rollBack'; readonly name: string }
);

export type Condition =
  | NodeCondition
  | { readonly fired: string }
  | { readonly loading: string }
  /** What the watch emitted last. With no `value`, that the key is absent. */
  | { readonly watch: string; readonly value?: unknown };

export interface NodeCondition {
  readonly nodes: readonly string[];
  readonly namespace?: Namespace;
  readonly holds?: readonly (readonly [key: string, value: unknown])[];
  readonly lacks?: readonly string[];
  readonly knowsAbsent?: readonly string[];
  /** `null` for none. */
  readonly parent?: string | null;
  readonly up?: boolean;
  readonly owns?: boolean;
  readonly standby?: boolean;
  readonly leased?: boolean;
  readonly fences?: number;
  readonly position?: number;
}

/** The next message that fits. */
export interface Sighting {
  readonly node: string;
  readonly event: 'send' | 'receive';
  readonly message: MessageType;
  readonly key?: string;
  readonly peer?: string;
}
