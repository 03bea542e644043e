import { setFlagsFromString } from 'node:v8';
import { shielded } from '../../core/hooks.ts';

/**
 * V8 keeps doubling its young generation in a long run, though here nothing outlives its chunk. Stopping
 * that makes a long trail take the memory of a short one. It is for a whole process, so only a verb calls it.
 */
export function keepHeapSmall(): void {
  shielded(() => setFlagsFromString('--semi-space-growth-factor=1'));
}
