import type { Finding, KeyPath } from '../../yaml/problems.ts';
import { parseReference } from './syntax.ts';

/** A value that starts with `ref+`, and where it stands. */
export interface Reference {
  readonly path: KeyPath;
  readonly text: string;
}

/** What each kind of fault says. The kind becomes the error's `reason`. */
const FAULTS = {
  malformed_reference: 'is a malformed reference',
  provider_not_registered: 'is a secret reference, but its provider is not registered',
  secret_not_found: 'refers to a secret that was not found',
  resolution_failed: 'is a secret reference whose resolution failed',
  unresolved_reference: 'has an unresolved reference',
} as const;

export interface SecretFinding extends Finding {
  readonly reason: keyof typeof FAULTS;
}

/** Gives each reference's secret, or why it has none. `undefined` leaves it unknown, for a dry run. */
export type ResolveReferences = (
  references: readonly Reference[],
) => Promise<(string | SecretFinding | undefined)[]>;

export function secretFinding(path: KeyPath, reason: SecretFinding['reason'], hint: string): SecretFinding {
  return { path, reason, message: FAULTS[reason], hint };
}

/** Whether a value means to be a reference. One such as `ref+tag`, with no colon, is ordinary text. */
export function isReference(text: string): boolean {
  return text.startsWith('ref+') && text.includes(':');
}

/** Whether a reference stands anywhere in a text, where it would be sent on as if it were the secret. */
export function holdsReference(text: string): boolean {
  const start = text.search(/ref\+[a-z]/);
  return start >= 0 && text.includes('://', start);
}

/** Checks each reference's form and fetches nothing: a well-formed one stays unknown. */
export const checkReferences: ResolveReferences = async (references) =>
  references.map(({ path, text }) => {
    const parsed = parseReference(text);
    return typeof parsed === 'string' ? secretFinding(path, 'malformed_reference', parsed) : undefined;
  });
