import { readdirSync } from 'node:fs';
import { join, parse } from 'node:path';

const MAX_SEQUENCE = 999;
const STAMP = /^(\d{4}-\d\d-\d\dT\d\d)-(\d\d)-(\d\d\.\d{3})(?:-([1-9]\d{0,2}))?$/;

/** One rotated file of a log. */
export interface Backup {
  /** The file to read. While a backup exists in both forms, this is the plain one. */
  readonly path: string;
  /** The name before compression, whether or not that file still exists. */
  readonly plainPath: string;
  readonly compressed: boolean;
  /** The time in the name, in epoch milliseconds. */
  readonly time: number;
  /** Orders the backups of one millisecond; 0 if the name has no number. */
  readonly sequence: number;
}

function parseName(file: string, stem: string, ext: string): Pick<Backup, 'time' | 'sequence'> | undefined {
  if (!file.startsWith(`${stem}-`) || !file.endsWith(ext)) return undefined;
  const match = STAMP.exec(file.slice(stem.length + 1, file.length - ext.length));
  if (!match) return undefined;
  const iso = `${match[1]}:${match[2]}:${match[3]}Z`;
  const date = new Date(iso);
  return date.toJSON() === iso ? { time: date.getTime(), sequence: Number(match[4] ?? 0) } : undefined;
}

/**
 * The backups of the log at `logPath`, oldest first. Only regular files count, and a plain file and
 * its `.gz` count once. Throws if the directory cannot be read.
 */
export function listBackups(logPath: string): Backup[] {
  const { dir, name: stem, ext } = parse(logPath);
  const backups = new Map<string, Backup>();
  for (const entry of readdirSync(dir || '.', { withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const compressed = entry.name.endsWith(`${ext}.gz`);
    const plainName = compressed ? entry.name.slice(0, -'.gz'.length) : entry.name;
    const order = parseName(plainName, stem, ext);
    if (!order || (compressed && backups.has(plainName))) continue;
    const paths = { path: join(dir, entry.name), plainPath: join(dir, plainName) };
    backups.set(plainName, { ...paths, compressed, ...order });
  }
  return [...backups.values()].sort(
    (left, right) => left.time - right.time || left.sequence - right.sequence,
  );
}

/** An unused backup name that comes after every existing one, whatever the clock has done. */
export function nextBackupPath(logPath: string, now: number): string {
  const newest = listBackups(logPath).at(-1);
  let time = now;
  let sequence = 0;
  if (newest && newest.time >= now) {
    sequence = newest.sequence < MAX_SEQUENCE ? newest.sequence + 1 : 0;
    time = sequence ? newest.time : newest.time + 1;
  }
  const { dir, name: stem, ext } = parse(logPath);
  const stamp = new Date(time).toISOString().slice(0, -1).replaceAll(':', '-');
  return join(dir, `${stem}-${stamp}${sequence ? `-${sequence}` : ''}${ext}`);
}
