import {
  closeSync,
  createReadStream,
  fchmodSync,
  fdatasync,
  openSync,
  renameSync,
  rmSync,
  writeFile,
} from 'node:fs';
import { rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { createGzip } from 'node:zlib';
import { type Logger, shielded } from '../../../core/hooks.ts';
import { quote } from '../../../core/text.ts';
import { type Backup, listBackups } from './backups.ts';
import type { FileSettings } from './file-settings.ts';
import type { Lock } from './lock.ts';
import { openToRead, syncDirectory, systemFailure } from './system.ts';

/** Large steps keep compression moving while the event loop is busy. */
const STEP_BYTES = 1024 * 1024;

/** Compresses and prunes the backups of one log in the background. Failures only warn. */
export interface Housekeeper {
  /** Asks for a round of work. */
  start(): void;
  /** Resolves once no work is left. */
  idle(): Promise<void> | undefined;
  /** Stops for good. A backup that was being compressed stays as it was. */
  abandon(): void;
}

const unfinishedPath = ({ plainPath }: Backup): string => `${plainPath}.gz.tmp`;

/** Writes a synced gzip of `source` to the new file `target`. */
async function gzipFile(source: string, target: string, mode: number, signal: AbortSignal): Promise<void> {
  const fd = openSync(target, 'wx', mode);
  let writing: Promise<void> | undefined;
  try {
    fchmodSync(fd, mode);
    await pipeline(
      createReadStream(source, { fd: openToRead(source), highWaterMark: STEP_BYTES }),
      createGzip({ chunkSize: STEP_BYTES / 4 }),
      async (chunks: AsyncIterable<Buffer>) => {
        for await (const chunk of chunks) {
          writing = promisify(writeFile)(fd, chunk);
          await writing;
        }
      },
      { signal },
    );
    await promisify(fdatasync)(fd);
  } finally {
    // A write that outlived its descriptor would land in whichever file gets the number next.
    await Promise.allSettled([writing]);
    closeSync(fd);
  }
}

/** The steps run one after another, so retention never meets a compression in progress. */
export function createHousekeeper(settings: FileSettings, lock: Lock, logger: Required<Logger>): Housekeeper {
  const { path, mode, maxBackups, maxAgeMs } = settings;
  const stop = new AbortController();
  let running: Promise<void> | undefined;
  let wanted = false;
  let unfinished: string | undefined;

  function checkStillOurs(): void {
    stop.signal.throwIfAborted();
    lock.confirm();
  }

  async function attempt(what: string, step: () => Promise<void>): Promise<void> {
    try {
      checkStillOurs();
      await step();
    } catch (cause) {
      if (!stop.signal.aborted) logger.warn(systemFailure(`Could not ${what}`, cause).message);
    }
  }

  function discardUnfinished(): void {
    shielded(() => unfinished && rmSync(unfinished, { force: true }));
    unfinished = undefined;
  }

  async function compress(backup: Backup): Promise<void> {
    const target = unfinishedPath(backup);
    unfinished = target;
    try {
      rmSync(target, { force: true });
      await gzipFile(backup.path, target, mode, stop.signal);
      checkStillOurs();
      renameSync(target, `${backup.path}.gz`);
    } finally {
      discardUnfinished();
    }
    syncDirectory(dirname(path));
    await rm(backup.path);
  }

  async function remove(backup: Backup, why: string): Promise<void> {
    for (const file of [unfinishedPath(backup), `${backup.plainPath}.gz`, backup.plainPath]) {
      await rm(file, { force: true });
    }
    logger.info(`Deleted the backup ${quote(backup.path)}: ${why}.`);
  }

  async function tidy(): Promise<void> {
    const backups = listBackups(path);
    for (const [index, backup] of backups.entries()) {
      const name = quote(backup.path);
      const surplus = index < backups.length - maxBackups;
      if (surplus || Date.now() - backup.time > maxAgeMs) {
        const why = surplus ? `only the newest ${maxBackups} are kept` : 'it is past the age limit';
        await attempt(`delete the backup ${name}`, () => remove(backup, why));
      } else if (settings.compress && !backup.compressed) {
        await attempt(`compress the backup ${name}`, () => compress(backup));
      }
    }
  }

  async function run(): Promise<void> {
    while (wanted) {
      wanted = false;
      await attempt(`list the backups of ${quote(path)}`, tidy);
    }
    running = undefined;
  }

  return {
    start(): void {
      wanted = true;
      running ??= Promise.resolve().then(run);
    },
    idle: () => running,
    abandon(): void {
      stop.abort();
      discardUnfinished();
    },
  };
}
