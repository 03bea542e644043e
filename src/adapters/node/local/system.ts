import { type BigIntStats, closeSync, constants, fsyncSync, lstatSync, openSync } from 'node:fs';
import { type AuditError, deliveryFailed, isAuditError } from '../../../core/errors.ts';

/** Open flags that refuse a symlink, and do not hang on a FIFO. Windows has neither. */
export const NO_TRICKS = (constants.O_NOFOLLOW ?? 0) | (constants.O_NONBLOCK ?? 0);

/** Some platforms and file systems cannot open or sync a directory. */
const NO_DIRECTORY_SYNC = ['EACCES', 'EINVAL', 'EISDIR', 'ENOTSUP', 'EPERM'];

/** A system error's code, such as `ENOSPC`. */
export function errorCode(error: unknown): string {
  return (error as NodeJS.ErrnoException | undefined)?.code ?? 'unknown error';
}

/** A `delivery_failed` that names the system's error code, or repeats our own message. */
export function systemFailure(what: string, cause: unknown): AuditError {
  return deliveryFailed(isAuditError(cause) ? what : `${what} (${errorCode(cause)})`, cause);
}

/** What is at `path` itself, if anything. Inode numbers can exceed 53 bits. */
export function statName(path: string): BigIntStats | undefined {
  return lstatSync(path, { bigint: true, throwIfNoEntry: false });
}

/** Whether both describe one file, whatever its names. */
export function sameFile(left: BigIntStats | undefined, right: BigIntStats): left is BigIntStats {
  return left?.ino === right.ino && left.dev === right.dev;
}

/** Opens `path` for reading, never through a symlink. */
export function openToRead(path: string): number {
  return openSync(path, constants.O_RDONLY | NO_TRICKS);
}

/** Makes the names in a directory survive a power cut, where the platform can. */
export function syncDirectory(path: string): void {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    fsyncSync(fd);
  } catch (error) {
    if (!NO_DIRECTORY_SYNC.includes(errorCode(error))) throw error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Blocks the thread. */
export function sleepSync(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}
