import type { CrashPoint, Duration, Fault, LinkFaultOptions, MessageMatch } from '@cachetree/core';
import type { Tree } from '@cachetree/core';

interface LinkSpec extends LinkFaultOptions {
  readonly from: string;
  readonly to: string;
}

/** A fault as plain data: what schedules draw, and what scenario files spell out. */
export type FaultSpec =
  | { readonly kind: 'crash'; readonly node: string; readonly recoverAfter?: Duration }
  | ({ readonly kind: 'crashAt' } & CrashPoint)
  | ({ readonly kind: 'delay'; readonly by: Duration } & MessageMatch)
  | ({ readonly kind: 'drop' } & MessageMatch)
  | ({ readonly kind: 'cut' | 'stall' } & LinkSpec)
  | { readonly kind: 'pause'; readonly node: string; readonly duration?: Duration }
  | {
      readonly kind: 'skew';
      readonly node: string;
      readonly rate: number;
      readonly duration?: Duration;
    };

export function inject(tree: Tree, spec: FaultSpec): Fault {
  const { faults } = tree;
  switch (spec.kind) {
    case 'crash':
      tree.crash(spec.node, spec);
      return { fired: true, end: () => void tree.recover(spec.node) };
    case 'crashAt':
      return faults.crashAt(spec);
    case 'delay':
      return faults.delay(spec);
    case 'drop':
      return faults.drop(spec);
    case 'cut':
    case 'stall':
      return faults[spec.kind](spec.from, spec.to, spec);
    case 'pause':
      return faults.pause(spec.node, spec);
    case 'skew':
      return faults.skew(spec.node, spec.rate, spec);
  }
}
