import { REDACTED } from '../../redact.ts';
import type { SecretReference } from './provider.ts';

export const SCHEME = /^[a-z][a-z0-9-]*$/;

/** The rule of its scheme that a reference breaks, if any. */
function brokenRule({ scheme, path, key }: SecretReference): string | undefined {
  if (/[%\p{Cc}\p{Cs}]/u.test(path)) return 'A path has no % and no control characters.';
  if (key !== undefined && !/^[^#]+$/.test(key)) return 'A key is not empty and has no #.';
  if (scheme === 'env') {
    const good = /^[A-Z_][A-Z0-9_]*$/.test(path) && key === undefined;
    return good ? undefined : 'An env reference is a variable in capitals, with no #KEY.';
  }
  if (scheme === 'file') {
    const good = /^(\/|[A-Za-z]:[\\/])/.test(path) && !path.split(/[\\/]/).includes('..');
    return good ? undefined : 'A file reference has an absolute path, with no ".." in it.';
  }
  if (path.split('/').some((segment) => /^\.{0,2}$/.test(segment)))
    return 'A path has no leading or trailing /, and no empty, "." or ".." segment.';
  return key === undefined ? 'It must end in #KEY.' : undefined;
}

/** A reference's parts, or a sentence on what is wrong that repeats none of them. */
export function parseReference(text: string): SecretReference | string {
  const [, scheme = '', path = '', key] = /^ref\+([^:]*):\/\/([^#]*)(?:#(.*))?$/s.exec(text) ?? [];
  if (!SCHEME.test(scheme)) return 'Write ref+SCHEME://PATH#KEY, with the scheme in lower case.';
  const reference = { scheme, path, key };
  const printer = { value: () => `ref+${scheme}://${REDACTED}${key ? `#${key}` : ''}` };
  const printers = {
    toString: printer,
    toJSON: printer,
    [Symbol.for('nodejs.util.inspect.custom')]: printer,
  };
  return brokenRule(reference) ?? Object.defineProperties(reference, printers);
}
