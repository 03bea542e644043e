import { type BigIntStats, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { isAuditError } from '../../../core/errors.ts';
import {
  type Bounds,
  flagSetting,
  integerSetting,
  invalidSetting,
  rejectBareValue,
  rejectUnknown,
  textSetting,
} from '../../../core/settings.ts';
import { quote } from '../../../core/text.ts';
import { errorCode, statName } from './system.ts';

/** For each number, 0 stands for the default. */
export interface FileOptions {
  /** The log file. Its directory must exist; the file is created if it is missing. */
  path: string;
  /** Rotate before the file would pass this many MiB. Default 100, at most 10240. */
  maxSizeMb?: number | undefined;
  /** Default 5, at most 100. */
  maxBackups?: number | undefined;
  /** Default 30, at most 365. */
  maxAgeDays?: number | undefined;
  /** Gzip backups. Default true. */
  compress?: boolean | undefined;
  /** Mode 0640 in place of 0600. Default false. */
  groupReadable?: boolean | undefined;
  /** The most records that are kept while the disk fails. Default 10000, at most 100000. */
  bufferSize?: number | undefined;
}

/** The default and the range of each number in {@link FileOptions}. */
export const FILE_BOUNDS = {
  maxSizeMb: [100, 0, 10_240],
  maxBackups: [5, 0, 100],
  maxAgeDays: [30, 0, 365],
  bufferSize: [10_000, 0, 100_000],
} as const satisfies Record<string, Bounds>;

/** Checked options, in the units that the code uses. */
export interface FileSettings {
  /** Absolute, with no symlink in it. */
  readonly path: string;
  readonly mode: number;
  readonly maxBytes: number;
  readonly maxBackups: number;
  readonly maxAgeMs: number;
  readonly compress: boolean;
  readonly bufferSize: number;
}

const MAX_PATH_BYTES = 4096;
const octal = (mode: number): string => mode.toString(8).padStart(4, '0');

/** Throws if a log file could lead elsewhere, or has permission bits beyond `mode` where that is given. */
export function checkLogFile(path: string, stats: BigIntStats | undefined, mode?: number): void {
  if (!stats) return;
  const refuse = (fault: string): never => {
    throw invalidSetting('path', `names ${quote(path)}, which ${fault}`);
  };
  if (stats.isSymbolicLink()) refuse('is a symlink. Give the path of the file itself');
  if (!stats.isFile()) refuse('is not a regular file');
  if (stats.nlink > 1) refuse(`has ${stats.nlink} hard links. Remove the others`);
  // Windows has no such bits, and reports made-up ones.
  if (mode === undefined || process.platform === 'win32') return;
  const bits = Number(stats.mode) & 0o7777;
  if (bits & ~mode) {
    const excess = bits > 0o777 ? 'a setuid, setgid or sticky bit' : 'broader permissions than allowed';
    refuse(`has mode ${octal(bits)}, with ${excess}. Find out why, then run chmod ${octal(mode)} on it`);
  }
}

function resolveLogPath(given: string, mode: number): string {
  const absolute = resolve(given);
  try {
    const directory = realpathSync(dirname(absolute));
    if (!statSync(directory).isDirectory()) {
      throw invalidSetting('path', `lies in ${quote(directory)}, which is not a directory`);
    }
    const path = join(directory, basename(absolute));
    checkLogFile(path, statName(path), mode);
    return path;
  } catch (cause) {
    if (isAuditError(cause)) throw cause;
    const code = errorCode(cause);
    throw invalidSetting(
      'path',
      code === 'ENOENT'
        ? `lies in the directory ${quote(dirname(absolute))}, which does not exist. Create it first`
        : `names ${quote(absolute)}, which cannot be examined (${code})`,
      cause,
    );
  }
}

/** Checks the options and what is at the path, and changes nothing. Throws `invalid_config`. */
export function fileSettings(options: FileOptions): FileSettings {
  rejectBareValue(options, 'path');
  const { path, maxSizeMb, maxBackups, maxAgeDays, compress, groupReadable, bufferSize, ...unknown } = {
    ...options,
  };
  rejectUnknown(unknown);
  const mode = flagSetting('groupReadable', groupReadable) ? 0o640 : 0o600;
  return {
    mode,
    maxBytes: integerSetting('maxSizeMb', maxSizeMb, FILE_BOUNDS.maxSizeMb) * 1024 * 1024,
    maxBackups: integerSetting('maxBackups', maxBackups, FILE_BOUNDS.maxBackups),
    maxAgeMs: integerSetting('maxAgeDays', maxAgeDays, FILE_BOUNDS.maxAgeDays) * 86_400_000,
    compress: flagSetting('compress', compress, true),
    bufferSize: integerSetting('bufferSize', bufferSize, FILE_BOUNDS.bufferSize),
    path: resolveLogPath(textSetting('path', path, MAX_PATH_BYTES), mode),
  };
}
