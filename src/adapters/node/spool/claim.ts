import { sep } from 'node:path';
import { isAuditError } from '../../../core/errors.ts';
import { type Lock, lockPath } from '../local/lock.ts';
import { errorCode } from '../local/system.ts';
import { applyCursor } from './cursor.ts';
import { findSegments, listFiles, prepareDirectory, type Segment, unusable } from './directory.ts';

/** Takes a spool for this process, and finds what earlier runs left. Throws `invalid_config` if it cannot. */
export function claimSpool(path: string): { lock: Lock; segments: Segment[] } {
  let lock: Lock | undefined;
  try {
    prepareDirectory(path);
    // A spool of a later format must not even get our lock.
    listFiles(path);
    lock = lockPath(path + sep);
    const segments = findSegments(path);
    applyCursor(path, segments);
    return { lock, segments };
  } catch (cause) {
    lock?.release();
    throw isAuditError(cause) ? cause : unusable(path, `cannot be used (${errorCode(cause)})`, cause);
  }
}
