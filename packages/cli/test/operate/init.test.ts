import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { init } from '../../src/operate/init.ts';
import { scratchFolder } from '../cli.ts';

test('init suggests a command that a shell can run, whatever the file is called', async () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => undefined);
  onTestFinished(() => log.mockRestore());
  const config = join(scratchFolder(), 'my tree.yaml');
  await init({ config });
  expect(log).toHaveBeenCalledWith(expect.stringContaining(`cachetree up --config '${config}'`));
});
