import { hostname } from 'node:os';
import { printable } from '@cachetree/core/internal';
import { pino, type DestinationStream, type Level, type LevelWithSilent, type Logger } from 'pino';

export interface LogFlags {
  readonly logLevel: LevelWithSilent;
}

export type Fields = Readonly<Record<string, string | number | undefined>>;

const STANDARD_ERROR = 2;
const WINDOW_MS = 10_000;
const LINES_PER_WINDOW = 10;

/** A log on standard error that nothing can flood: lines that repeat are counted instead. */
export class Log {
  /** By message. A message is a constant, and whatever varies goes in the fields. */
  private readonly repeats = new Map<string, { readonly level: Level; count: number }>();
  private readonly timer = setInterval(() => this.endWindow(), WINDOW_MS).unref();

  constructor(private readonly logger: Logger) {}

  static async open(name: string, { logLevel }: LogFlags): Promise<Log> {
    const options = {
      name,
      level: logLevel,
      base: { pid: process.pid, hostname: hostname() },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level: string) => ({ level }) },
    };
    return new Log(pino(options, await destination()));
  }

  write(level: Level, message: string, fields: Fields = {}): void {
    if (!this.logger.isLevelEnabled(level)) return;
    const repeat = this.repeats.get(message) ?? { level, count: 0 };
    this.repeats.set(message, repeat);
    if (++repeat.count <= LINES_PER_WINDOW) this.logger[level](escaped(fields), message);
  }

  close(): void {
    clearInterval(this.timer);
    this.endWindow();
  }

  private endWindow(): void {
    for (const [message, { level, count }] of this.repeats) {
      if (count > LINES_PER_WINDOW)
        this.logger[level]({ omitted: count - LINES_PER_WINDOW }, message);
    }
    this.repeats.clear();
  }
}

async function destination(): Promise<DestinationStream> {
  // A log that cannot be written, as on a full disk, is no reason for a node to die.
  const ignore = (): void => undefined;
  if (!process.stderr.isTTY) return process.stderr.on('error', ignore);
  const { default: pretty } = await import('pino-pretty');
  const layout = { singleLine: true, ignore: 'pid,hostname', translateTime: 'SYS:HH:MM:ss.l' };
  // Its own guess goes by standard output, which the nodes of `up` do not have.
  const colorize = !process.env['NO_COLOR'] && process.stderr.hasColors();
  const options = { ...layout, colorize, destination: STANDARD_ERROR, sync: true };
  return pretty(options).on('error', ignore);
}

/** A peer's name comes off the network, and a reason may quote a server. */
function escaped(fields: Fields): Fields {
  return Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [
      name,
      typeof value === 'string' ? printable(value) : value,
    ]),
  );
}
