import { setTimeout as sleep } from 'node:timers/promises';
import { Child } from './instance.ts';
import { BRIDGE, SUBNET, type Network } from './network.ts';

/** The kernel hands packets over once a second. */
const LATEST_MS = 1200;
const FILE_HEADER = 24;
const RECORD_HEADER = 16;
/** In an Ethernet frame that holds IPv4. */
const ADDRESSES_AT = [26, 30];

export interface Frame {
  readonly addresses: readonly string[];
  readonly bytes: Buffer;
}

export interface Capture {
  readonly frames: readonly Frame[];
  readonly dropped: number;
}

/** Every IP packet that crosses the bridge meanwhile. */
export async function capturing<T>(
  { hub }: Network,
  body: () => Promise<T>,
): Promise<[T, Capture]> {
  const flags = `-i ${BRIDGE} -n -B 32768 -w - src net ${SUBNET} and ip`.split(' ');
  const tcpdump = new Child('tcpdump', [...hub, 'tcpdump', ...flags]);
  let result: T;
  try {
    await tcpdump.until('listened', () => tcpdump.stderr.includes('listening on'));
    result = await body();
    await sleep(LATEST_MS);
  } finally {
    await tcpdump.end('SIGINT');
  }
  const dropped = Number(/(\d+) packets? dropped by kernel/.exec(tcpdump.stderr)?.[1]);
  return [result, { frames: framesOf(Buffer.from(tcpdump.stdout, 'latin1')), dropped }];
}

function framesOf(pcap: Buffer): Frame[] {
  const frames: Frame[] = [];
  const isLittleEndian = pcap[0] === 0xd4;
  for (let at = FILE_HEADER; at < pcap.length;) {
    const length = isLittleEndian ? pcap.readUInt32LE(at + 8) : pcap.readUInt32BE(at + 8);
    const bytes = pcap.subarray(at + RECORD_HEADER, (at += RECORD_HEADER + length));
    const addresses = ADDRESSES_AT.map((from) => bytes.subarray(from, from + 4).join('.'));
    frames.push({ addresses, bytes });
  }
  return frames;
}
