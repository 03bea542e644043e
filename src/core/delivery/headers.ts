import { REDACTED } from '../redact.ts';
import { invalidSetting } from '../settings.ts';
import { quote } from '../text.ts';

export type HeaderMap = Readonly<Record<string, string>>;

/** Checks a text that becomes a header's value. */
export function headerValue(path: string, value: unknown): string {
  if (typeof value === 'string' && /^[\t -~\x80-\xff]*$/.test(value)) return value;
  throw invalidSetting(path, 'must be text that is legal in an HTTP header');
}

/** A checked copy, with the names in lower case. `managed` matches the names that the output sets itself. */
export function checkHeaders(headers: HeaderMap = {}, managed?: RegExp): Record<string, string> {
  // A Headers object or a Map has no entries of its own, and would silently send none.
  if (typeof headers !== 'object' || Symbol.iterator in Object(headers))
    throw invalidSetting('headers', 'must be a plain object');
  const checked = Object.entries({ ...headers }).map(([name, value]) => {
    if (
      !/^[\w!#$%&'*+.^`|~-]+$/.test(name) ||
      /^(content-length|transfer-encoding)$/i.test(name) ||
      managed?.test(name)
    ) {
      // What follows a colon is likely a value, typed into the name.
      throw invalidSetting('headers', `cannot have the name ${quote(name.split(':')[0])}`);
    }
    return [name.toLowerCase(), headerValue(`headers.${name}`, value)];
  });
  return Object.fromEntries(checked);
}

/** For printing: any value may be a credential, whatever its name. */
export function redactHeaders(headers?: object): HeaderMap {
  return Object.fromEntries(Object.keys({ ...headers }).map((name) => [name, REDACTED]));
}
