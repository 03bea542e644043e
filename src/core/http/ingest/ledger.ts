// One request's dealings with the memory of ids.
import { deliveryFailed } from '../../errors.ts';
import type { Logger } from '../../hooks.ts';
import { invalidSetting } from '../../settings.ts';
import type { SeenState, SeenStore } from './types.ts';

export interface Ledger {
  claim(keys: readonly string[]): Promise<readonly SeenState[]>;
  /** Confirms or releases a key, together with the others of this tick. Never rejects. */
  settle(key: string, verdict: 'confirm' | 'release'): Promise<void>;
}

const STATES: readonly unknown[] = ['new', 'pending', 'done'];

export function openLedger(seen: SeenStore, logger: Required<Logger>): Ledger {
  const gathering: Partial<Record<'confirm' | 'release', { keys: string[]; told: Promise<void> }>> = {};

  async function tell(verdict: 'confirm' | 'release', keys: string[]): Promise<void> {
    // Lets the other keys of this tick join.
    await undefined;
    gathering[verdict] = undefined;
    try {
      await seen[verdict](keys);
    } catch {
      logger.error(`Ingest: seen.${verdict} failed, so a resend may be delayed, or recorded twice.`);
    }
  }

  return {
    async claim(keys) {
      let states: readonly SeenState[];
      try {
        states = keys.length ? await seen.claim(keys) : [];
      } catch (cause) {
        throw deliveryFailed('seen.claim failed', cause);
      }
      if (states?.length === keys.length && states.every((state) => STATES.includes(state))) return states;
      throw invalidSetting('seen.claim', 'must give "new", "pending" or "done" for each key');
    },
    settle(key, verdict) {
      const keys: string[] = [];
      gathering[verdict] ??= { keys, told: tell(verdict, keys) };
      gathering[verdict].keys.push(key);
      return gathering[verdict].told;
    },
  };
}
