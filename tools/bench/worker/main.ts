import type { Request, Response } from '../processes/remote.ts';
import { Tasks } from './tasks.ts';

const tasks = new Tasks();

process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.on('message', async ({ task, args }: Request<Tasks>) => {
  let response: Response;
  try {
    response = { result: await Reflect.apply(tasks[task], tasks, args) };
  } catch (error) {
    response = { error: error instanceof Error ? (error.stack ?? error.message) : String(error) };
  }
  process.send?.(response);
});
