import type { CourierParts, Send } from '../../../core/delivery/courier.ts';
import type { Outcome, Store } from '../../../core/delivery/store.ts';
import { isAuditError } from '../../../core/errors.ts';
import { setAside } from './refused.ts';
import { type SpoolOptions, spoolSettings } from './settings.ts';
import { openSpool, type Spool } from './spool.ts';

/** The parts of the engine that a spool replaces. */
export interface SpoolParts extends Required<Pick<CourierParts, 'store' | 'send' | 'keep' | 'rescue'>> {
  readonly eventId: true;
  sync(): Promise<void> | undefined;
}

/** Puts a spool in front of `send`. Throws `invalid_config` for a bad option; only `open` touches the disk. */
export function spoolParts(
  options: SpoolOptions,
  { settings, send }: Omit<CourierParts, 'store'>,
): SpoolParts {
  const place = spoolSettings(options);
  let spool: Spool | undefined;

  const store: Store = {
    open(context, wake): void {
      spool = openSpool(place, settings.bufferSize, context, wake);
    },
    add: (entry) => (spool as Spool).add(entry),
    count: () => spool?.count() ?? 0,
    capacity: () => spool?.capacity() ?? 0,
    read: (count, bytes) => spool?.read(count, bytes) ?? [],
    remove: (entries, outcomes) => spool?.remove(entries, outcomes),
    close: () => spool?.close() ?? [],
  };

  /** A sender may turn single records away, as UDP does one that no datagram can hold. */
  const sendOrSetAside: Send = async (batch, signal, context) => {
    const outcomes: Outcome[] = [...((await send(batch, signal, context)) ?? [])];
    for (const [index, entry] of batch.entries()) {
      const outcome = outcomes[index];
      if (isAuditError(outcome)) outcomes[index] = await setAside(place, entry, outcome);
    }
    return outcomes;
  };

  return {
    store,
    keep: true,
    eventId: true,
    send: sendOrSetAside,
    // Without a status it is no refusal, but the close of a spool whose disk has failed.
    rescue: (batch, error) =>
      Promise.all(batch.map((entry) => (error.status ? setAside(place, entry, error) : error))),
    sync: () => spool?.sync(),
  };
}
