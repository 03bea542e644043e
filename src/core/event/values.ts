import { jsonText } from '../format/json-text.ts';
import type { CompiledField } from '../taxonomy/taxonomy.ts';

/** Stands for a field whose getter threw. */
export const UNREADABLE = Symbol();

const MAX_DEPTH = 32;
/** Shared references can make a small object stand for a huge one. */
const MAX_MEMBERS = 1e6;
const MAX_STRINGIFIED_LENGTH = 65_536;

const RFC_3339 = /^(\d{4}-\d\d-(\d\d))T([01]\d|2[0-3]):\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i;

/** The instant of an RFC 3339 string, or nothing. */
export function parseTime(text: string): Date | undefined {
  const [, day, dayOfMonth] = RFC_3339.exec(text) ?? [];
  const time = new Date(text.toUpperCase());
  // Date rolls 30 February over into March.
  return day && new Date(day).getUTCDate() === Number(dayOfMonth) && Number.isFinite(+time)
    ? time
    : undefined;
}

/**
 * Copies any value into plain data that is safe to write, reading each part once. It never throws.
 * `exact` is false if a part had to be converted, or replaced by a marker.
 */
export function copyValue(root: unknown, maxMembers = MAX_MEMBERS): { copy: unknown; exact: boolean } {
  const ancestors: unknown[] = [];
  let budget = maxMembers;
  let exact = true;

  function inexact<Value>(replacement: Value): Value {
    exact = false;
    return replacement;
  }

  function copyMember(parent: object, key: string | number): unknown {
    const depth = ancestors.length;
    try {
      return copy((parent as Record<string, unknown>)[key]);
    } catch {
      return inexact('[unreadable]');
    } finally {
      ancestors.length = depth;
    }
  }

  function copy(value: unknown): unknown {
    const kind = typeof value;
    budget -= kind === 'string' ? 1 + ((value as string).length >> 8) : 1;
    if (value === UNREADABLE) throw value;
    if (kind === 'function' || kind === 'symbol') return inexact(`[${kind}]`);
    if (kind === 'number' && !Number.isFinite(value)) return inexact(`${value}`);
    if (kind !== 'object' || !value) return value;
    if (ancestors.includes(value)) return inexact('[cycle]');

    // The tag, unlike instanceof, also knows objects from another realm.
    const tag = Object.prototype.toString.call(value).slice(8, -1);
    if (tag === 'Date') return Number.isFinite(+value) ? new Date(+value) : inexact('Invalid Date');
    // An error's other properties often hold requests, and so credentials.
    if (tag === 'Error' || value instanceof Error)
      return inexact(`${(value as Error).name}: ${(value as Error).message}`);
    if (ancestors.push(value) > MAX_DEPTH) return inexact('[too deep]');

    const object = value as { toJSON?: unknown };
    if (typeof object.toJSON === 'function') return inexact(copy(object.toJSON()) ?? null);
    if (tag === 'Map' || tag === 'Set') return inexact(copy([...(value as Set<unknown>)]));
    if (Array.isArray(value)) {
      const list: unknown[] = [];
      while (list.length < value.length && budget > 0) list.push(copyMember(value, list.length) ?? null);
      return list.length < value.length ? inexact([...list, '[too large]']) : list;
    }
    if (Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype)) exact = false;
    const mapping: Record<string, unknown> = Object.create(null);
    for (const key of Object.keys(value)) {
      const member = budget > 0 ? copyMember(value, key) : inexact('[too large]');
      if (member !== undefined) mapping[key] = member;
      if (budget <= 0 && !exact) break;
    }
    return mapping;
  }

  return { copy: copyMember([root], 0) ?? null, exact };
}

/** The value as it is written if it fits the field, else `undefined`. Without a type, any supported value fits. */
export function fitValue(value: unknown, { type, enum: choices }: CompiledField): unknown {
  const untyped = !type || type === 'json';
  if (value === null) return value;
  if (choices) return choices.includes(value as string) ? value : undefined;
  switch (typeof value) {
    case 'string':
      return untyped || type === 'string' ? value : type === 'time' ? parseTime(value) : undefined;
    case 'number':
      if (type === 'int' || type === 'int64') return Number.isSafeInteger(value) ? value : undefined;
      if (!Number.isFinite(value)) return undefined;
      return untyped || type === 'float64' ? value : type === 'duration' ? Math.trunc(value) : undefined;
    case 'boolean':
      return untyped || type === 'bool' ? value : undefined;
    case 'bigint':
      return untyped || (type === 'int64' && BigInt.asIntN(64, value) === value) ? value : undefined;
  }
  const { copy, exact } = copyValue(value);
  if (!exact) return undefined;
  if (copy instanceof Date) return untyped || type === 'time' ? copy : undefined;
  const fits = type ? untyped : Object.values(copy as object).every((member) => typeof member === 'string');
  return fits ? copy : undefined;
}

/** What the lenient modes write for a value that does not fit: itself if it is supported, else text. */
export function tolerateValue(value: unknown): unknown {
  const { copy, exact } = copyValue(value);
  const supported = exact ? fitValue(copy, {}) : undefined;
  if (supported !== undefined) return supported;
  // A second, smaller copy, so that no more text is made than is about to be kept.
  const text = typeof copy === 'string' ? copy : jsonText(copyValue(copy, MAX_STRINGIFIED_LENGTH / 4).copy);
  return text.length > MAX_STRINGIFIED_LENGTH ? `${text.slice(0, MAX_STRINGIFIED_LENGTH)}[too large]` : text;
}
