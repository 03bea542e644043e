// Checks for options given in code. They reach browsers, so they use no schema library;
// the YAML schemas are built from the same bounds.
import { AuditError } from './errors.ts';
import { byteLength, quote } from './text.ts';

/** Milliseconds, or a string such as `250ms`, `1.5s` or `1m30s`. */
export type Duration = number | string;

/** An integer's `min` of 0 lets 0 stand for `fallback`. For a duration, 0 always does. */
export type Bounds = readonly [fallback: number, min: number, max: number];

/** Timers given more than this fire at once. */
export const LONGEST_TIMER = 0x7fffffff;

const UNIT_MS: Record<string, number> = { ns: 1e-6, us: 1e-3, ms: 1, s: 1e3, m: 6e4, h: 36e5 };

/** The error for one option. `path` is its dotted name in code, which the loader maps to the YAML key. */
export function invalidSetting(path: string, rule: string, cause?: unknown): AuditError {
  return new AuditError('invalid_config', `${path} ${rule}.`, { path, cause });
}

/** Fails on whatever destructuring left over: a misspelt option must not be ignored. */
export function rejectUnknown(leftOver: object): void {
  for (const key in leftOver) throw invalidSetting(key, 'is not a known option');
}

/** Refuses keys of an output's entry where they would be ignored, and records go out unstripped or unsigned. */
export function rejectEntryKeys(holder: object, keys: readonly string[]): void {
  for (const key of keys) {
    if (key in holder) throw invalidSetting(key, `belongs in the entry: { output, ${key} }`);
  }
}

/** For a factory that takes one object: `fileOutput('audit.log')` is a natural guess. */
export function rejectBareValue(options: unknown, key: string): void {
  if (typeof options === 'string' || options instanceof URL)
    throw invalidSetting(key, `must be given in an object: { ${key}: … }`);
}

export function integerSetting(
  path: string,
  value: number | undefined,
  [fallback, min, max]: Bounds,
): number {
  if (value === undefined) return fallback;
  if (Number.isInteger(value) && value >= min && value <= max) return value || fallback;
  throw invalidSetting(path, `must be an integer from ${min} to ${max}`);
}

/** A duration string in milliseconds, or NaN. */
export function parseDuration(text: string): number {
  let total = 0;
  const rest = text.replace(/(\d+\.?\d*|\.\d+)([nuµμm]?s|m|h)/gy, (_, amount: string, unit: string) => {
    // The two spellings of µs are all that the table lacks.
    total += Number(amount) * (UNIT_MS[unit] ?? 1e-3);
    return '';
  });
  return text === '0' || (text && !rest) ? total : Number.NaN;
}

export function durationSetting(path: string, value: Duration = 0, [fallback, min, max]: Bounds): number {
  const ms = typeof value === 'string' ? parseDuration(value) : value;
  if (ms === 0) return fallback;
  if (typeof ms === 'number' && ms >= min && ms <= max) return ms;
  throw invalidSetting(path, `must be a duration, such as "5s", from ${min} to ${max} ms`);
}

export function textSetting(path: string, value: unknown, maxBytes: number, minBytes = 1): string {
  if (typeof value === 'string' && value.length >= minBytes && byteLength(value) <= maxBytes) return value;
  throw invalidSetting(path, `must be a string of ${minBytes} to ${maxBytes} bytes`);
}

/** The first choice is the default. */
export function choiceSetting<Choice>(
  path: string,
  value: Choice | undefined,
  choices: readonly Choice[],
): Choice {
  if (value === undefined) return choices[0] as Choice;
  if (choices.includes(value)) return value;
  throw invalidSetting(path, `must be one of ${choices.join(', ')}`);
}

/** A string such as `"false"` from the environment must not pass for true. */
export function flagSetting(path: string, value: boolean | undefined, fallback = false): boolean {
  return choiceSetting(path, value, [fallback, !fallback]);
}

/** A list of names, each of which must be a key of `known`. */
export function namesSetting(path: string, names: readonly string[] = [], known: object): readonly string[] {
  if (!Array.isArray(names)) throw invalidSetting(path, 'must be a list');
  for (const name of names) {
    if (!Object.hasOwn(known, name))
      throw invalidSetting(path, `names ${quote(name)}, which is not in the taxonomy`);
  }
  return [...names];
}
