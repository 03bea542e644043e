import { decodeText } from '../../core/yaml/decode.ts';
import { type Position, printable } from '../../core/yaml/problems.ts';
import type { Mask } from './mask.ts';

/** A line that is safe to print, and the number of terminal cells before the place in question. */
export interface Excerpt {
  readonly text: string;
  readonly indent: number;
}

// The same for a value of any length, which is part of a secret too.
const HIDDEN = '***';
/** Of a long line, this many characters are kept on each side of the place. */
const REACH = 80;
const DOUBLE_WIDTH =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60]/u;

function cells(character: string): number {
  if (/\p{Mn}/u.test(character)) return 0;
  return DOUBLE_WIDTH.test(character) ? 2 : 1;
}

function render(text: string, mask: Mask, [start, end]: readonly [number, number], place: number): Excerpt {
  const isLong = end - start > 2 * REACH;
  const from = isLong ? Math.max(start, place - REACH) : start;
  const to = isLong ? Math.min(end, place + REACH) : end;
  let shown = from > start ? '…' : '';
  let before: string | undefined;
  let offset = from;
  for (const character of text.slice(from, to)) {
    const runGoesOn = !mask[offset] && offset > from && !mask[offset - 1];
    if (offset >= place) before ??= runGoesOn ? shown.slice(0, -HIDDEN.length) : shown;
    if (mask[offset]) shown += character === '\t' ? '→' : printable(character);
    else if (!runGoesOn) shown += HIDDEN;
    offset += character.length;
  }
  const indent = [...(before ?? shown)].reduce((sum, character) => sum + cells(character), 0);
  return { text: shown.trimEnd() + (to < end ? '…' : ''), indent };
}

/** Gives the excerpt for a place in a file, or nothing if the file is not text. */
export function excerptsOf(
  bytes: Uint8Array | undefined,
  maskOf: (text: string) => Mask,
): (position: Position) => Excerpt | undefined {
  const text = bytes && decodeText(bytes);
  if (typeof text !== 'string') return () => undefined;
  const mask = maskOf(text);
  const starts = [0, ...Array.from(text.matchAll(/\n/g), ({ index }) => index + 1), text.length + 1];
  return ({ line, column }) => {
    const [start, next] = starts.slice(line - 1, line + 1);
    if (start === undefined || next === undefined) return undefined;
    return render(text, mask, [start, next - 1], start + column - 1);
  };
}
