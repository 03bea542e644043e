// A frame is RS, a CRC-32 in hex, a JSON array and LF. JSON escapes both delimiters, so there is no
// length to trust: damage cannot hide the next frame, and no record's text can pass for one.
import { closeSync, readSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { shielded } from '../../../core/hooks.ts';
import { openToRead } from '../local/system.ts';

const RS = 0x1e;
const LF = 0x0a;
const HEAD_BYTES = 9;
const READ_BYTES = 64 * 1024;

const checksum = (json: string | Buffer): string => crc32(json).toString(16).padStart(8, '0');

export function encodeFrame(values: readonly unknown[]): string {
  const json = JSON.stringify(values);
  return `\x1e${checksum(json)}${json}\n`;
}

/** The values of the frame that ends `line`, or nothing if it is damaged. */
function decodeFrame(line: Buffer): unknown[] | undefined {
  const start = line.lastIndexOf(RS);
  const json = line.subarray(start + HEAD_BYTES);
  if (start < 0 || line.toString('latin1', start + 1, start + HEAD_BYTES) !== checksum(json)) return;
  try {
    return JSON.parse(json.toString());
  } catch {
    // Zeros are the checksum of nothing.
  }
}

/** Reads the sound frames of one file in order, and passes over all else. */
export class FrameReader<Values extends unknown[]> {
  /** The offset just after the last sound frame. */
  soundBytes = 0;
  readonly #path: string;
  #fd: number | undefined;
  #space = Buffer.allocUnsafe(READ_BYTES);
  /** Read from the file, and not yet looked at. */
  #unread = this.#space.subarray(0, 0);
  #position = 0;

  constructor(path: string) {
    this.#path = path;
  }

  /** The next frame within the first `size` bytes. Throws the system's errors, and may be called again. */
  next(size: number): Values | undefined {
    for (;;) {
      const end = this.#unread.indexOf(LF);
      if (end < 0) {
        if (this.#refill(size)) continue;
        return;
      }
      const values = decodeFrame(this.#unread.subarray(0, end));
      this.#unread = this.#unread.subarray(end + 1);
      if (!values) continue;
      this.soundBytes = this.#position - this.#unread.length;
      return values as Values;
    }
  }

  /** The next read opens the file again, and carries on. */
  close(): void {
    const fd = this.#fd;
    this.#fd = undefined;
    if (fd !== undefined) shielded(() => closeSync(fd));
  }

  #refill(size: number): boolean {
    if (this.#position >= size) return false;
    const start = this.#unread.lastIndexOf(RS);
    const begun = this.#unread.subarray(start < 0 ? this.#unread.length : start);
    if (begun.length * 2 > this.#space.length) this.#space = Buffer.allocUnsafe(this.#space.length * 2);
    const kept = begun.copy(this.#space);
    this.#unread = this.#space.subarray(0, kept);
    this.#fd ??= openToRead(this.#path);
    const wanted = Math.min(this.#space.length - kept, size - this.#position);
    const count = readSync(this.#fd, this.#space, kept, wanted, this.#position);
    this.#position += count;
    this.#unread = this.#space.subarray(0, kept + count);
    return count > 0;
  }
}
