import { stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';

const POLL_INTERVAL = 100;

function stampOf(path: string): Promise<string> {
  return stat(path, { bigint: true }).then(
    ({ ino, size, mtimeNs, ctimeNs }) => [ino, size, mtimeNs, ctimeNs].join(),
    () => 'missing',
  );
}

/**
 * Runs `work` for the file as it is, and again after each change, for ever. It polls the path, because a
 * system watch follows the file itself, which an editor's rename or a checkout replaces.
 */
export async function watchFile(path: string, work: () => Promise<void>): Promise<never> {
  let handled: string | undefined;
  let previous = await stampOf(path);
  for (;;) {
    await sleep(POLL_INTERVAL);
    const stamp = await stampOf(path);
    // A save can take several steps: wait until the file has come to rest.
    if (stamp === previous && stamp !== handled) {
      handled = stamp;
      await work();
    }
    previous = stamp;
  }
}
