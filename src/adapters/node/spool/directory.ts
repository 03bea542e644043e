// The files of a spool. Each name ends in its format's version, where damage to the content cannot reach.
import { randomBytes } from 'node:crypto';
import { chmodSync, lstatSync, mkdirSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { AuditError } from '../../../core/errors.ts';
import { invalidSetting } from '../../../core/settings.ts';
import { quote } from '../../../core/text.ts';
import { statName, syncDirectory } from '../local/system.ts';
import { FrameReader } from './frames.ts';
import type { RecordValues } from './records.ts';

const VERSION = 1;
export const CURSOR_NAME = `cursor.v${VERSION}`;
export const REFUSED_NAME = `refused.v${VERSION}`;
const SEGMENT_NAME = /^segment-(\d{16})-[\da-f]{16}\.v1$/;

/** One file of records. Only the run that made it appends to it. */
export interface Segment {
  readonly path: string;
  /** The number of its first record. */
  readonly first: number;
  /** The number after that of its last record. */
  end: number;
  /** The records before this number have been delivered. */
  done: number;
  size: number;
  /** It takes no more records. */
  sealed: boolean;
}

export function unusable(path: string, why: string, cause?: unknown): AuditError {
  return invalidSetting('spool.path', `names ${quote(path)}, which ${why}`, cause);
}

function create(path: string): void {
  const top = mkdirSync(path, { recursive: true, mode: 0o700 });
  if (top === undefined) return;
  chmodSync(path, 0o700);
  for (let made = path; made.length >= top.length; made = dirname(made)) syncDirectory(dirname(made));
}

/** Creates the directory if it is missing, and changes nothing else. Throws unless it is safe to use. */
export function prepareDirectory(path: string): void {
  if (!statName(path)) create(path);
  const stats = lstatSync(path);
  if (stats.isSymbolicLink()) throw unusable(path, 'is a symlink. Give the real directory');
  if (!stats.isDirectory()) throw unusable(path, 'is not a directory');
  if (stats.mode & 0o022 && process.platform !== 'win32')
    throw unusable(
      path,
      'others may write to, and so forge records. Use chmod 700, or a new directory in it',
    );
}

/** The names of the spool's files. Throws if one is of a later format, or no plain file. */
export function listFiles(path: string): string[] {
  const names: string[] = [];
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    const version = Number(/\.v(\d+)$/.exec(entry.name)?.[1]);
    if (version > VERSION)
      throw unusable(path, `holds a spool of format ${version}. Only a later auditline can deliver that`);
    if (version !== VERSION) continue;
    if (!entry.isFile()) throw unusable(path, `holds ${quote(entry.name)}, and that is not a plain file`);
    names.push(entry.name);
  }
  return names;
}

/** The random part keeps an old cursor from ever naming a new segment. */
export function newSegment(directory: string, first: number): Segment {
  const name = `segment-${String(first).padStart(16, '0')}-${randomBytes(8).toString('hex')}.v${VERSION}`;
  return { path: join(directory, name), first, end: first, done: first, size: 0, sealed: false };
}

/** Whatever follows the last sound record counts as one more, to be reported when its turn comes. */
function scanForEnd({ path, first, size }: Segment): number {
  const reader = new FrameReader<RecordValues>(path);
  try {
    let end = first;
    for (let values = reader.next(size); values; values = reader.next(size))
      end = Math.max(end, values[0] + 1);
    return reader.soundBytes < size ? end + 1 : end;
  } finally {
    reader.close();
  }
}

/** The segments of earlier runs, oldest first. Only the last is read: each other ends where the next begins. */
export function findSegments(directory: string): Segment[] {
  const segments = listFiles(directory).flatMap((name): Segment[] => {
    const first = Number(SEGMENT_NAME.exec(name)?.[1]);
    if (Number.isNaN(first)) return [];
    const path = join(directory, name);
    return [{ path, first, end: first, done: first, size: lstatSync(path).size, sealed: true }];
  });
  // A segment that never got a whole record shares its number with the next.
  segments.sort((left, right) => left.first - right.first || left.size - right.size);
  for (const [index, segment] of segments.entries())
    segment.end = segments[index + 1]?.first ?? scanForEnd(segment);
  return segments;
}
