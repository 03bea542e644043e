import { readFileSync } from 'node:fs';

/** One file of test/conformance/vectors. */
export function readVectors(name) {
  return JSON.parse(readFileSync(new URL(`../conformance/vectors/${name}.json`, import.meta.url), 'utf8'));
}

/** An event's fields as a caller would pass them: `$time`, `$duration_ms` and `$int64` become values. */
export function vectorFields(fields) {
  const revive = (value) => {
    if (value?.$time !== undefined) return new Date(value.$time);
    if (value?.$int64 !== undefined) return BigInt(value.$int64);
    return value?.$duration_ms ?? value;
  };
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, revive(value)]));
}
