// Apart from the schemas, which would bring the YAML parser into every Worker's bundle.
import { DELIVERY_BOUNDS, type DeliveryBounds } from '../delivery/settings.ts';
import type { Bounds } from '../settings.ts';

/** `waitUntil` is cancelled after 30 s. Cron and Queue handlers may run for 15 minutes. */
export const DEADLINE: Bounds = [25_000, 100, 900_000];

/** A Queue message holds 128,000 bytes. The rest is for its envelope and the platform's metadata. */
const MESSAGE_BYTES: Bounds = [120_000, 1024, 120_000];

export function queueBounds(): DeliveryBounds {
  return { ...DELIVERY_BOUNDS, maxBatchBytes: MESSAGE_BYTES, maxEventBytes: MESSAGE_BYTES };
}
