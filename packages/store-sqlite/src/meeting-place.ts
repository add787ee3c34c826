// A folder beside the store, which only those who can write the store may enter. A visitor never
// opens the store itself, and so can hold up no commit.
//
//   announcement   the owner's, as a `Notice`
//   lock-ID        locked by that owner and never by another, so in a copy it is free
//   ticket-HASH    empty, and good for a while after its last change
import { createHash, randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Database, Driver } from './database.ts';
import { codeOf } from './error-code.ts';
import { hold, inodeOf, isHeld } from './lock.ts';

const ANNOUNCEMENT = 'announcement';
const TICKET = 'ticket-';
/** Its last change tells when old tickets were last removed. */
const PRUNED = 'pruned';

interface Notice {
  readonly id: string;
  /** The store's. Its owner may live on for a moment after the file is replaced. */
  readonly inode: string;
  readonly ticketLifeMs: number;
  readonly announcement: string;
}

/** The owner's side. Nothing is made until it announces itself. */
export class MeetingPlace {
  private readonly id = randomUUID();
  private readonly folder: string;
  private lock: Database | undefined;

  constructor(
    private readonly Database: Driver,
    private readonly path: string,
    private readonly ticketLifeMs: number,
  ) {
    this.folder = folderOf(path);
  }

  /** Under the store's write lock, so that a deposed owner cannot spoil its successor's. */
  announce(announcement: string): void {
    const { id, folder, ticketLifeMs } = this;
    this.lock ??= this.build();
    const notice: Notice = { id, inode: String(inodeOf(this.path)), ticketLifeMs, announcement };
    const draft = join(folder, 'draft');
    fs.writeFileSync(draft, JSON.stringify(notice));
    fs.chmodSync(draft, 0o644);
    fs.renameSync(draft, join(folder, ANNOUNCEMENT));
  }

  redeem(ticketHash: string): boolean {
    const ticket = ticketIn(this.folder, ticketHash);
    const found = fs.statSync(ticket, { throwIfNoEntry: false });
    fs.rmSync(ticket, { force: true });
    return !isOlder(found, this.ticketLifeMs);
  }

  /** The folder stays, since it may be a successor's by now. */
  leave(): void {
    this.lock?.close();
    this.lock = undefined;
  }

  private build(): Database {
    clearMeetingPlace(this.path);
    fs.mkdirSync(this.folder, 0o700);
    admitWriters(this.folder, fs.statSync(this.path));
    const file = lockIn(this.folder, this.id);
    const lock = new this.Database(file, { timeout: 0 });
    hold(lock);
    fs.chmodSync(file, 0o644);
    return lock;
  }
}

/** The announcement of the owner that holds the store, for whom it leaves the ticket. */
export async function visit(
  Database: Driver,
  path: string,
  ticketHash: string,
): Promise<string | undefined> {
  try {
    const folder = folderOf(path);
    const notice = JSON.parse(fs.readFileSync(join(folder, ANNOUNCEMENT), 'utf8')) as Notice;
    if (notice.inode !== String(inodeOf(path))) return undefined;
    await prune(folder, notice.ticketLifeMs);
    if (!isHeld(Database, lockIn(folder, notice.id))) return undefined;
    touch(ticketIn(folder, ticketHash));
    return notice.announcement;
  } catch (error) {
    // A power cut can leave half an announcement. The caller has found that it may write the store,
    // so a folder that shuts it out is still being made, or is a copy's.
    if (error instanceof SyntaxError || codeOf(error) === 'ENOENT') return undefined;
    if (codeOf(error) === 'EACCES') return undefined;
    throw error;
  }
}

/** For whoever takes the store. It is moved first, or visitors could fill it as it is emptied. */
export function clearMeetingPlace(path: string): void {
  const folder = folderOf(path);
  if (!fs.existsSync(folder)) return;
  const moved = `${folder}-${randomUUID()}`;
  fs.renameSync(folder, moved);
  try {
    fs.rmSync(moved, { recursive: true });
  } catch {
    // It may be another user's. Nobody looks there, so it is no reason to leave the store unowned.
  }
}

function admitWriters(folder: string, { uid, gid, mode }: fs.Stats): void {
  try {
    fs.chownSync(folder, process.geteuid?.() === 0 ? uid : -1, gid);
  } catch {
    // This user is not in the store's group.
  }
  const others = mode & 0o002 ? 0o007 : 0;
  const group = fs.statSync(folder).gid === gid ? mode & 0o020 : others;
  fs.chmodSync(folder, 0o700 | (group ? 0o070 : 0) | others);
}

/** Visitors do it, since they are the ones who go on when the owner is stopped or out of reach. */
async function prune(folder: string, lifeMs: number): Promise<void> {
  const mark = join(folder, PRUNED);
  if (!isOlder(fs.statSync(mark, { throwIfNoEntry: false }), lifeMs)) return;
  touch(mark);
  for (const name of await readdir(folder)) {
    if (!name.startsWith(TICKET)) continue;
    const ticket = join(folder, name);
    if (isOlder(await stat(ticket).catch(() => undefined), lifeMs))
      await rm(ticket, { force: true });
  }
}

/** It may be another user's file, which this one can remove but not change. */
function touch(file: string): void {
  fs.rmSync(file, { force: true });
  fs.closeSync(fs.openSync(file, fs.constants.O_CREAT));
}

/** A clock that was set back must not make a file young for ever. */
function isOlder(file: fs.Stats | undefined, ms: number): boolean {
  return !file || Math.abs(Date.now() - file.mtimeMs) > ms;
}

function folderOf(path: string): string {
  return `${fs.realpathSync.native(path)}-meeting`;
}

function lockIn(folder: string, id: string): string {
  return join(folder, `lock-${id}`);
}

function ticketIn(folder: string, hash: string): string {
  return join(folder, TICKET + createHash('sha256').update(hash).digest('hex'));
}
