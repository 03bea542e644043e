import type { Finding, KeyPath } from '../../yaml/problems.ts';
import { parseReference } from './syntax.ts';

/** A value that starts with `ref+`, and where it stands. */
export interface Reference {
  readonly path: KeyPath;
  readonly text: string;
}

/** Gives each reference's secret, or why it has none. `undefined` leaves it unknown, for a dry run. */
export type ResolveReferences = (
  references: readonly Reference[],
) => Promise<(string | Finding | undefined)[]>;

/** Whether a value means to be a reference. One such as `ref+tag`, with no colon, is ordinary text. */
export function isReference(text: string): boolean {
  return text.startsWith('ref+') && text.includes(':');
}

/** Whether a reference stands anywhere in a text, where it would be sent on as if it were the secret. */
export function holdsReference(text: string): boolean {
  const start = text.search(/ref\+[a-z]/);
  return start >= 0 && text.includes('://', start);
}

export function unresolved(path: KeyPath): Finding {
  return { path, message: 'has an unresolved reference', hint: 'A ref+ reference must be the whole value.' };
}

export const withoutProviders: ResolveReferences = async (references) =>
  references.map(({ path }) => ({
    path,
    message: 'is a secret reference, but its provider is not registered',
  }));

export function malformed(path: KeyPath, hint: string): Finding {
  return { path, message: 'is a malformed reference', hint };
}

/** Checks each reference's form and fetches nothing: a well-formed one stays unknown. */
export const checkReferences: ResolveReferences = async (references) =>
  references.map(({ path, text }) => {
    const parsed = parseReference(text);
    return typeof parsed === 'string' ? malformed(path, parsed) : undefined;
  });
