import { invalidConfig, type Config } from '@cachetree/core';
import { UsageError } from '../terminal/exit.ts';
import { configFrom, DEFAULT_CONFIG_FILE, type CommonFlags } from './config.ts';

/** The config of a tree that other processes can reach. */
export async function liveConfigFrom(flags: CommonFlags): Promise<Config> {
  const config = await configFrom(flags);
  if (config.transport !== 'memory') return config;
  const problem = 'this command needs a tree that spans processes';
  if (config.file) {
    throw invalidConfig(config, 'transport', `${problem}; change "memory" to "transport: zmq"`);
  }
  throw new UsageError(
    `${problem}, and with no ${DEFAULT_CONFIG_FILE} here the transport is "memory"; ` +
      'run "cachetree init", or give --config a file with "transport: zmq"' +
      '. A cache made by createCache is reached with --store',
  );
}
