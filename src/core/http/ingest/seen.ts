// The default memory of ids. It holds plain data only: Workers cannot share a promise between requests.
import type { SeenState, SeenStore } from './types.ts';

export interface RecentMap<Value> {
  get(key: string): Value | undefined;
  set(key: string, value: Value): void;
  delete(key: string): void;
}

/** Keeps at least the `size` entries that were set last, and at most twice as many. */
export function recentMap<Value>(size: number): RecentMap<Value> {
  let newer = new Map<string, Value>();
  let older = new Map<string, Value>();
  return {
    get: (key) => newer.get(key) ?? older.get(key),
    set(key, value) {
      if (newer.size >= size && !newer.has(key)) [older, newer] = [newer, new Map()];
      newer.set(key, value);
    },
    delete(key) {
      newer.delete(key);
      older.delete(key);
    },
  };
}

interface Claim {
  readonly holder: symbol;
  readonly since: number;
}

export const REMEMBERED_COPIES = 100_000;
/** Twice the time that Workers give an invocation after its response. */
const LEASE_MS = 60_000;

/**
 * Gives each auditor its view of one memory. An auditor's own claims never lapse, since it will settle them.
 * Another's do: that auditor may have served an invocation which was cut short.
 */
export function memorySeen(): (auditor: object) => SeenStore {
  const states = recentMap<Claim | 'done'>(REMEMBERED_COPIES);
  const holders = new WeakMap<object, symbol>();

  return (auditor) => {
    const holder = holders.get(auditor) ?? Symbol();
    holders.set(auditor, holder);
    return {
      async claim(keys) {
        const claim = { holder, since: Date.now() };
        return keys.map((key): SeenState => {
          const state = states.get(key);
          if (state === 'done') return state;
          if (state && (state.holder === holder || claim.since - state.since < LEASE_MS)) return 'pending';
          states.set(key, claim);
          return 'new';
        });
      },
      async confirm(keys) {
        for (const key of keys) states.set(key, 'done');
      },
      async release(keys) {
        for (const key of keys)
          if ((states.get(key) as Claim | undefined)?.holder === holder) states.delete(key);
      },
    };
  };
}
