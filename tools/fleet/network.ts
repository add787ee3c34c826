import { execFile, spawnSync } from 'node:child_process';
import { promisify } from 'node:util';
import { Child } from './instance.ts';

/** Reserved for documentation. No route leads into or out of these namespaces. */
export const SUBNET = '192.0.2.0/24';
export const BRIDGE = 'bridge0';

/** Debian keeps `ip` where only root looks. */
process.env.PATH += ':/usr/sbin';

export interface Host {
  readonly address: string;
  /** The words that run a command there. */
  readonly enter: readonly string[];
}

/** Why there can be no network here, if so. */
export function obstacleToNetwork(): string | undefined {
  const probe = `ip link add ${BRIDGE} type bridge && ip link add one type veth peer name other`;
  const { status, stderr, error } = spawnSync('unshare', ['--net', 'sh', '-c', probe]);
  return status === 0 ? undefined : (error?.message ?? String(stderr).trim());
}

/**
 * Network namespaces on a bridge, which is in one more. None has a name: each is held by a process
 * that ends with this one, so that nothing can be left behind.
 */
export class Network {
  private readonly holders: Child[] = [];
  /** The words that run a command beside the bridge. */
  hub: readonly string[] = [];

  static async during<T>(trial: (network: Network) => Promise<T>): Promise<T> {
    const network = new Network();
    try {
      network.hub = entering(await network.addNamespace());
      await ip(network.hub, `link add ${BRIDGE} up type bridge`);
      return await trial(network);
    } finally {
      await Promise.all(network.holders.map((holder) => holder.end('SIGKILL')));
    }
  }

  async addHost(): Promise<Host> {
    const number = this.holders.length;
    const pid = await this.addNamespace();
    const [address, enter] = [SUBNET.replace('0/24', String(number)), entering(pid)];
    await ip(
      this.hub,
      `link add port${number} up master ${BRIDGE} type veth peer eth0 netns ${pid}`,
    );
    await ip(enter, `address add ${address}/24 dev eth0`);
    for (const device of ['lo', 'eth0']) await ip(enter, `link set ${device} up`);
    return { address, enter };
  }

  /** Its holder speaks only from inside, so no command can reach this host's namespace instead. */
  private async addNamespace(): Promise<number> {
    const holder = new Child('a namespace', ['unshare', '--net', 'sh', '-c', 'echo && exec cat']);
    this.holders.push(holder);
    await holder.until('was made', () => holder.stdout);
    return holder.process.pid as number;
  }
}

function entering(pid: number): string[] {
  return ['nsenter', `--net=/proc/${pid}/ns/net`];
}

async function ip([program = '', ...args]: readonly string[], command: string): Promise<void> {
  await promisify(execFile)(program, [...args, 'ip', ...command.split(' ')]);
}
