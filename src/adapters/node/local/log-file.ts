import {
  type BigIntStats,
  closeSync,
  constants,
  fchmodSync,
  fdatasync,
  fdatasyncSync,
  fstatSync,
  openSync,
  readSync,
  renameSync,
  writeSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { shielded } from '../../../core/hooks.ts';
import { nextBackupPath } from './backups.ts';
import { checkLogFile, type FileSettings } from './file-settings.ts';
import { NO_TRICKS, sameFile, statName, syncDirectory } from './system.ts';

const LF = 0x0a;

interface OpenFile {
  readonly fd: number;
  readonly stats: BigIntStats;
  size: number;
  /** The last line lacks its LF, and is not ours to finish. */
  torn: boolean;
  unsynced: boolean;
}

function openFile(path: string, mode: number): OpenFile {
  checkLogFile(path, statName(path));
  const fd = openSync(path, constants.O_RDWR | constants.O_APPEND | constants.O_CREAT | NO_TRICKS, mode);
  try {
    // The name may have changed hands since the check above.
    const stats = fstatSync(fd, { bigint: true });
    checkLogFile(path, stats);
    if ((Number(stats.mode) & 0o7777) !== mode) fchmodSync(fd, mode);
    syncDirectory(dirname(path));
    const size = Number(stats.size);
    const last = Buffer.of(LF);
    if (size) readSync(fd, last, 0, 1, size - 1);
    return { fd, stats, size, torn: last[0] !== LF, unsynced: size > 0 };
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}

/** The live file of a log. Methods throw the system's errors, and may be called again after one. */
export class LogFile {
  readonly #settings: FileSettings;
  readonly #onOpen: (displaced: boolean) => void;
  #file: OpenFile | undefined;
  /** The file that a background sync is using, which must stay open until that returns. */
  #syncing: OpenFile | undefined;
  /** The system reports a failed sync only once, so one from closing a file is kept for `sync`. */
  #syncError: unknown;

  /** `onOpen` hears of each file opened, and whether the last was moved, deleted or resized from outside. */
  constructor(settings: FileSettings, onOpen: (displaced: boolean) => void) {
    this.#settings = settings;
    this.#onOpen = onOpen;
  }

  get size(): number {
    return this.#file?.size ?? 0;
  }

  /** Makes sure that the open file is the one at the path. */
  follow(): void {
    const { path, mode } = this.#settings;
    const before = this.#file;
    if (before) {
      const stats = statName(path);
      if (sameFile(stats, before.stats) && Number(stats.size) === before.size) return;
      this.close();
    }
    this.#file = openFile(path, mode);
    this.#onOpen(before !== undefined);
  }

  /** Ends the line that a crash cut short, if there is one. */
  endTornLine(): void {
    if (this.#file?.torn && this.write(Buffer.of(LF))) this.#file.torn = false;
  }

  /** One write to the file that `follow` opened. Returns the bytes written, which may be fewer. */
  write(bytes: Buffer): number {
    const file = this.#file as OpenFile;
    const written = writeSync(file.fd, bytes);
    file.size += written;
    file.unsynced = true;
    return written;
  }

  /** Syncs the file and makes it a backup. The next `follow` starts a new one, and syncs both names. */
  rotate(): void {
    const { path } = this.#settings;
    this.close();
    renameSync(path, nextBackupPath(path, Date.now()));
  }

  /** Resolves once all that was written before the call is on disk. Only one may run at a time. */
  async sync(): Promise<void> {
    const file = this.#file;
    if (file?.unsynced) {
      file.unsynced = false;
      this.#syncing = file;
      const failure = await new Promise((resolve) => fdatasync(file.fd, resolve));
      this.#syncing = undefined;
      if (failure) file.unsynced = true;
      this.#syncError ??= failure;
      if (file !== this.#file) shielded(() => closeSync(file.fd));
    }
    const error = this.#syncError;
    this.#syncError = undefined;
    if (error) throw error;
  }

  /** Syncs and closes the file. Never throws: the next `sync` does. */
  close(): void {
    const file = this.#file;
    if (!file) return;
    this.#file = undefined;
    const inUse = file === this.#syncing;
    try {
      if (file.unsynced || inUse) fdatasyncSync(file.fd);
    } catch (error) {
      this.#syncError ??= error;
    }
    if (!inUse) shielded(() => closeSync(file.fd));
  }
}
