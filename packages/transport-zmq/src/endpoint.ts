import { invalidConfig, type Config, type Endpoint, type Receiver } from '@cachetree/core';
import { FramedEndpoint, timingFor } from '@cachetree/core/sockets/internal';
import { shortageOf } from './descriptors.ts';
import { framesOf } from './frames.ts';
import { loadKeyring } from './keys.ts';
import { listen } from './listener.ts';
import { loadZeromq } from './native.ts';
import { Routes } from './routes.ts';

export async function openEndpoint(
  config: Config,
  id: string,
  receiver: Receiver,
): Promise<Endpoint> {
  if (config.secret) {
    const problem = 'is for "transport: tcp", and would encrypt nothing here; zmq takes "keys"';
    throw invalidConfig(config, 'secret', problem);
  }
  const keyring = config.keys && (await loadKeyring(config, config.keys, id));
  // Descriptors may come free, and each dial tries again. A missing addon will not turn up.
  await loadZeromq().catch((error: unknown) => shortageOf(error) ?? Promise.reject(error));
  const report = (problem: string): void => receiver.trouble?.(problem);
  const site = { config, id, keyring, report, timing: timingFor(config.lease) };
  const listener = Object.hasOwn(config.nodes, id) ? await listen(site) : undefined;
  const framing = { timing: site.timing, framesOf };
  return new FramedEndpoint(framing, receiver, (handle) => new Routes(site, listener, handle));
}
