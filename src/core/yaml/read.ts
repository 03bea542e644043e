import { LineCounter } from 'yaml';
import { byteLength } from '../text.ts';
import { convert } from './convert.ts';
import { decodeText } from './decode.ts';
import {
  type Finding,
  type KeyPath,
  type LoadErrorCode,
  loadError,
  type Position,
  type Source,
} from './problems.ts';
import { parseSyntax } from './syntax.ts';

/** A YAML file's content. Bytes may be UTF-8, UTF-16 or UTF-32. */
export type YamlInput = string | Uint8Array | ArrayBuffer;

export interface YamlLimits {
  readonly code: LoadErrorCode;
  readonly maxMebibytes: number;
  /** The most values that the document may hold once its aliases are written out. */
  readonly maxValues: number;
  /** Refuse `{ a, b }`. Where values may be secret, `b` is likely the rest of one, and must not be named as a key. */
  readonly refuseBareKeys?: boolean;
}

export function isYamlInput(input: unknown): input is YamlInput {
  return (
    typeof input === 'string' ||
    ArrayBuffer.isView(input) ||
    Object.prototype.toString.call(input) === '[object ArrayBuffer]'
  );
}

function bytesOf(input: ArrayBufferView | ArrayBuffer): Uint8Array {
  return ArrayBuffer.isView(input)
    ? new Uint8Array(input.buffer, input.byteOffset, input.byteLength)
    : new Uint8Array(input);
}

/** Reads one YAML document into plain data, or throws `limits.code` with each fault's place. */
export function readYaml(input: YamlInput, file: string, limits: YamlLimits): Source {
  const start = { line: 1, column: 1 };
  const refusal = (findings: Finding[]): Error =>
    loadError(limits.code, { value: null, file, locate: () => start }, findings);

  if (!isYamlInput(input)) throw refusal([{ path: [], message: 'must be given as text or bytes' }]);
  const content = typeof input === 'string' ? input : bytesOf(input);
  const maxBytes = limits.maxMebibytes * 2 ** 20;
  if (content.length > maxBytes || (typeof content === 'string' && byteLength(content) > maxBytes)) {
    throw refusal([{ path: [], message: `is larger than the limit of ${limits.maxMebibytes} MiB` }]);
  }
  const text = decodeText(content);
  if (typeof text !== 'string') throw refusal([text]);

  const lineCounter = new LineCounter();
  const positionOf = (offset: number): Position => {
    const { line, col } = lineCounter.linePos(offset);
    return { line, column: col };
  };
  const parsed = parseSyntax(text, lineCounter);
  if ('offset' in parsed) {
    const { offset, ...fault } = parsed;
    throw refusal([{ path: [], ...fault, position: positionOf(offset) }]);
  }

  const contents = parsed.root;
  const converted = contents && convert(contents, limits, positionOf);
  if (converted?.findings.length) throw refusal(converted.findings);
  if (!converted || converted.value === null)
    throw refusal([{ path: [], message: 'is empty', hint: 'Start with "version: 1".' }]);
  if (typeof converted.value === 'string' && /\.ya?ml$/i.test(converted.value)) {
    const hint = 'Read the file first, or on Node give the loader taxonomyPath and configPath.';
    throw loadError(limits.code, { value: null }, [
      { path: [], message: "is a file's name, where its content is needed", hint },
    ]);
  }

  function locate(path: KeyPath, onKey?: boolean): Position {
    let parent = converted?.value;
    let offset = contents?.range[0] ?? 0;
    for (const [index, key] of path.entries()) {
      const place = converted?.offsets.get(parent)?.get(key);
      if (!place) break;
      parent = (parent as Record<string | number, unknown>)[key];
      // A block's value starts on the next line, so its key is the better place to point at.
      const atValue = index === path.length - 1 && !onKey && !converted?.offsets.has(parent);
      offset = place[atValue ? 1 : 0];
    }
    return positionOf(offset);
  }
  return { value: converted.value, file, locate };
}
