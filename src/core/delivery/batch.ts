import type { Output, RecordInfo } from '../outputs/output.ts';
import { invalidSetting } from '../settings.ts';
import { deliveryOutput } from './engine.ts';
import { type DeliveryOptions, deliverySettings } from './settings.ts';
import { memoryStore } from './store.ts';

/** The options of {@link batchOutput}. */
export interface BatchOptions extends DeliveryOptions {
  /**
   * Delivers one batch of LF-terminated lines; one call runs at a time. A throw or a rejection is retried.
   * An error's `status` is treated as that HTTP status would be, and its `retryAfter` is in milliseconds.
   * `signal` aborts when `timeout` or the shutdown timeout passes.
   */
  send(lines: string[], details: { records: RecordInfo[]; signal: AbortSignal }): unknown;
  /** Two outputs of one auditor may not share this key. */
  destination?: string;
}

/** Gives a destination of your own the library's buffering, batching and retry. */
export function batchOutput({ send, destination, ...rest }: BatchOptions): Output {
  if (typeof send !== 'function') throw invalidSetting('send', 'must be a function');
  const settings = deliverySettings(rest);
  return deliveryOutput({
    type: 'batch',
    destination,
    settings,
    store: memoryStore(settings.bufferSize),
    async send(batch, signal): Promise<undefined> {
      const records = batch.map(({ record: { settle, ...info } }) => info);
      await send(
        batch.map(({ line }) => line),
        { records, signal },
      );
    },
  });
}
