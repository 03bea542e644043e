import { resolve } from 'node:path';
import { type Bounds, integerSetting, invalidSetting, textSetting } from '../../../core/settings.ts';

/** Where a network output keeps its records until they are delivered. */
export interface SpoolOptions {
  /** A directory for this output alone. It is created when an auditor opens the output. */
  path: string;
  /** In units of 1,048,576 bytes. A full spool refuses new records. Default 1024. */
  maxSizeMb?: number;
}

export interface SpoolSettings {
  /** Absolute. */
  readonly path: string;
  readonly maxBytes: number;
  /** A segment that has reached this size takes no more. */
  readonly segmentBytes: number;
  readonly maxRefusedBytes: number;
}

const MIB = 1024 * 1024;
export const MAX_PATH_BYTES = 4096;
export const SIZE_MB: Bounds = [1024, 1, 1_048_576];

/** Checks the options, and touches no file. Throws `invalid_config`. */
export function spoolSettings(options: SpoolOptions): SpoolSettings {
  if (typeof options !== 'object' || !options) throw invalidSetting('spool', 'must be an object with a path');
  const { path, maxSizeMb, ...unknown } = options;
  for (const key in unknown) throw invalidSetting(`spool.${key}`, 'is not a known option');
  const maxBytes = integerSetting('spool.maxSizeMb', maxSizeMb, SIZE_MB) * MIB;
  return {
    path: resolve(textSetting('spool.path', path, MAX_PATH_BYTES)),
    maxBytes,
    // Space comes back a segment at a time, so each is a small part of the whole.
    segmentBytes: Math.min(maxBytes / 16, 8 * MIB),
    maxRefusedBytes: Math.min(maxBytes, 16 * MIB),
  };
}
