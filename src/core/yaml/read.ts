import { type ErrorCode, LineCounter, parseDocument } from 'yaml';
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

/** A YAML file's content. Bytes may be UTF-8, UTF-16 or UTF-32. */
export type YamlInput = string | Uint8Array | ArrayBuffer;

export interface YamlLimits {
  readonly code: LoadErrorCode;
  readonly maxMebibytes: number;
  /** The most values that the document may hold once its aliases are written out. */
  readonly maxValues: number;
}

// The parser's own messages can quote the file, and so a secret.
const SYNTAX_HINTS: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'Indent with spaces, not tabs.',
  MULTIPLE_DOCS: 'Keep to one document: remove the second --- or what follows it.',
  BAD_INDENT: 'Line up the keys of a mapping, and close every [ and {.',
  MISSING_CHAR: 'Look for a missing quote, bracket, comma or colon.',
  BAD_DQ_ESCAPE: 'In double quotes a backslash starts an escape: double it, or use single quotes.',
  BAD_SCALAR_START: 'Put the value in quotes.',
  BLOCK_AS_IMPLICIT_KEY: 'Check the indentation, and quote a value that has ": " in it.',
  MULTILINE_IMPLICIT_KEY: 'Check the indentation, and put a colon and a space after each key.',
  TAG_RESOLVE_FAILED: 'Tags are not supported: quote a value that starts with !.',
  RESOURCE_EXHAUSTION: 'It is nested too deeply.',
};

export function isYamlInput(input: unknown): input is YamlInput {
  return (
    typeof input === 'string' ||
    ArrayBuffer.isView(input) ||
    Object.prototype.toString.call(input) === '[object ArrayBuffer]'
  );
}

/** Reads one YAML document into plain data, or throws `limits.code` with each fault's place. */
export function readYaml(input: YamlInput, file: string, limits: YamlLimits): Source {
  const start = { line: 1, column: 1 };
  const refusal = (findings: Finding[]): Error =>
    loadError(limits.code, { value: null, file, locate: () => start }, findings);

  if (!isYamlInput(input)) throw refusal([{ path: [], message: 'must be given as text or bytes' }]);
  const content = typeof input === 'string' || ArrayBuffer.isView(input) ? input : new Uint8Array(input);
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
  // A lone `---` at the very end starts no second document that anyone meant.
  const { contents, errors, warnings } = parseDocument(text.replace(/\n---\s*$/, '\n'), {
    lineCounter,
    schema: 'core',
    merge: false,
    resolveKnownTags: false,
    uniqueKeys: false,
    prettyErrors: false,
  });
  // Later syntax errors mostly follow from the first.
  const fault = errors[0] ?? warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  if (fault) {
    const message = fault.code === 'MULTIPLE_DOCS' ? 'has a second YAML document' : 'is not valid YAML';
    const hint = SYNTAX_HINTS[fault.code] ?? 'Check the indentation, quotes and brackets here.';
    throw refusal([{ path: [], message, hint, position: positionOf(fault.pos[0]) }]);
  }

  const converted = contents && convert(contents, limits.maxValues, positionOf);
  if (converted?.findings.length) throw refusal(converted.findings);
  if (!converted || converted.value === null)
    throw refusal([{ path: [], message: 'is empty', hint: 'Start with "version: 1".' }]);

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
