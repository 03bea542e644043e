export const REDACTED = '[REDACTED]';

/** Makes `JSON.stringify`, `String` and Node's `inspect` show `summary` in place of the object. */
export function printAs<Target extends object>(target: Target, summary: object): Target {
  return Object.defineProperties(target, {
    toJSON: { value: () => summary },
    toString: { value: () => JSON.stringify(summary) },
    [Symbol.for('nodejs.util.inspect.custom')]: { value: () => summary },
  });
}
