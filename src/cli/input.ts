import { readRegularFile } from '../adapters/node/config/read-file.ts';
import { isAuditError, type Problem } from '../core/errors.ts';
import { parseTaxonomy } from '../core/taxonomy/parse.ts';
import type { Taxonomy } from '../core/taxonomy/taxonomy.ts';

/** In place of a path: stdin, or stdout. */
export const STANDARD_STREAM = '-';
// Above the limit of either kind of file, so that their readers are the ones to refuse.
const MAX_BYTES = 32 * 2 ** 20;

/** A file that was given on the command line, with what is wrong with it. */
export interface Input<Value> {
  readonly file: string;
  /** Absent if it could not be read. */
  readonly bytes?: Uint8Array | undefined;
  /** Absent if it could not be parsed. */
  readonly value?: Value;
  readonly problems: readonly Problem[];
}

async function readStdin(): Promise<Uint8Array> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of process.stdin) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MAX_BYTES) break;
  }
  return Buffer.concat(chunks);
}

/** Reads a file or stdin, and parses it. A fault in either step is returned, not thrown. */
export async function readInput<Value>(
  path: string,
  parse: (bytes: Uint8Array, file: string) => Value,
): Promise<Input<Value>> {
  const file = path === STANDARD_STREAM ? '<stdin>' : path;
  let bytes: Uint8Array | undefined;
  try {
    bytes = await (path === STANDARD_STREAM
      ? readStdin()
      : readRegularFile(path, MAX_BYTES, 'invalid_config'));
    return { file, bytes, value: parse(bytes, file), problems: [] };
  } catch (error) {
    if (!isAuditError(error) || !error.problems) throw error;
    return { file, bytes, problems: error.problems };
  }
}

export function readTaxonomy(path: string): Promise<Input<Taxonomy>> {
  return readInput(path, (bytes, file) => parseTaxonomy(bytes, { file }));
}
