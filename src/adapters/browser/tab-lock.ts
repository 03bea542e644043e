import { promisifyRequest } from 'idb-keyval';
import { ignore } from '../../core/hooks.ts';
import { within } from '../../core/timing.ts';

/** After this a tab sends without the lock: a record sent twice is better than one never sent. */
const PATIENCE_MS = 120_000;

/**
 * A lock without Web Locks, timers or leases: the tab that creates this database holds it. A deletion waits
 * for the holder's connection to close, as it does if the tab dies, and later opens queue behind a deletion.
 */
async function holdDatabase(name: string, hold: () => Promise<void>): Promise<void> {
  for (let created = false; !created; ) {
    const request = indexedDB.open(name);
    request.onupgradeneeded = () => {
      created = true;
    };
    indexedDB.deleteDatabase(name);
    const database = await promisifyRequest(request);
    if (created) await hold();
    database.close();
  }
}

/** Runs `work` while no other tab or worker of this origin runs any under `name`. If no lock can be had, it still runs. */
export async function withTabLock<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
  let release = ignore;
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  const granted = new Promise<void>((resolve, reject) => {
    const hold = (): Promise<void> => {
      resolve();
      return released;
    };
    (navigator.locks?.request(name, hold) ?? holdDatabase(`lock ${name}`, hold)).catch(reject);
  });
  await within(PATIENCE_MS, granted).catch(ignore);
  return work().finally(release);
}
