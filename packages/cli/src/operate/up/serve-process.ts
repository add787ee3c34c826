import { ForkedNode, type Ending } from '../../processes/forked-node.ts';
import type { NodeMessage, SupervisorMessage } from '../node/supervision.ts';

/** One run of `cachetree serve`. */
export class ServeProcess {
  readonly ended: Promise<Ending>;
  readonly forked: ForkedNode<SupervisorMessage, NodeMessage>;
  isInPlace = false;
  isOwner = false;

  constructor(serveArguments: readonly string[], onPlacement: () => void) {
    const args = ['serve', ...serveArguments, '--supervised'];
    let failure: string | undefined;
    this.forked = new ForkedNode({ path: process.argv[1] as string, args }, (message) => {
      if (message.type === 'failure') return void (failure = message.reason);
      if (message.type === 'ownership') return void (this.isOwner = message.isOwner);
      this.isInPlace = message.isInPlace;
      onPlacement();
    });
    this.ended = this.forked.ended.then(({ code, reason }) => {
      this.isInPlace = false;
      return { code, reason: failure ?? reason };
    });
  }

  get pid(): number | undefined {
    return this.forked.child.pid;
  }
}
