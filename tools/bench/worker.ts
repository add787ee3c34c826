import { Remote } from './processes/remote.ts';
import type { ContenderSpec } from './worker/contenders.ts';
import type { Tasks } from './worker/tasks.ts';

/** A process that plays one contender. */
export class Worker extends Remote<Tasks> {
  static async open(spec: ContenderSpec, clients = 1): Promise<Worker> {
    const worker = new Worker();
    await worker.ask('open', spec, clients);
    return worker;
  }
}
