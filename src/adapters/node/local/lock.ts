import {
  type BigIntStats,
  closeSync,
  fstatSync,
  futimesSync,
  openSync,
  unlinkSync,
  writeSync,
} from 'node:fs';
import { AuditError } from '../../../core/errors.ts';
import { shielded } from '../../../core/hooks.ts';
import { quote } from '../../../core/text.ts';
import { onExit } from './exit-hook.ts';
import { type Claim, isAbandoned, isUntouched, readClaim, thisOwner } from './lock-owner.ts';
import { errorCode, sameFile, statName } from './system.ts';

const HEARTBEAT_MS = 1000;
const MAX_ATTEMPTS = 10;

/** The sole right to write to a path. */
export interface Lock {
  /**
   * Call before changing anything; it is nearly free. Takes the lock again if it was lost or released,
   * and throws if another writer has it now.
   */
  confirm(): void;
  /** Idempotent, and never throws. */
  release(): void;
}

interface Held {
  readonly fd: number;
  readonly stats: BigIntStats;
}

function create(file: string): Held | undefined {
  let fd: number;
  try {
    fd = openSync(file, 'wx', 0o600);
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return undefined;
    throw error;
  }
  // On a full disk the lock stays empty, and its heartbeat alone speaks for it.
  shielded(() => writeSync(fd, `${JSON.stringify(thisOwner(fd))}\n`));
  return { fd, stats: fstatSync(fd, { bigint: true }) };
}

function remove(file: string, { fd, stats }: Held): void {
  shielded(() => sameFile(statName(file), stats) && unlinkSync(file));
  shielded(() => closeSync(fd));
}

function inUse(path: string, claim: Claim | undefined): AuditError {
  const owner = claim?.owner;
  const writer = owner ? `process ${owner.pid} on ${quote(owner.host)}` : 'another process';
  return new AuditError(
    'invalid_config',
    `${quote(path)} is already being written by ${writer}. Close that writer first, or give each ` +
      'process and worker thread a path of its own, for example with its worker id in the name.',
    { reason: 'locked' },
  );
}

function take(path: string, file: string, wait: boolean): Held {
  let claim: Claim | undefined;
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const held = create(file);
    if (held) return held;
    claim = readClaim(file);
    if (!claim) continue;
    if (isAbandoned(file, claim, wait)) {
      // Of two who find the same dead lock, the slower must not remove the faster one's new lock.
      // So removal needs a lock of its own, which is taken over in the same way if its holder dies.
      const guardFile = `${file}.takeover`;
      const guard = take(path, guardFile, wait);
      try {
        if (isUntouched(file, claim)) unlinkSync(file);
      } finally {
        remove(guardFile, guard);
      }
    } else if (statName(file)) break;
  }
  throw inUse(path, claim);
}

/**
 * Claims `path` through the file `<path>.lock`, until `release` or exit. A dead owner's claim is taken
 * over, which blocks for up to five seconds if that owner was in another container or on another host.
 * Throws `invalid_config` with the reason `locked` if the owner lives, or the system's own error.
 */
export function lockPath(path: string): Lock {
  const file = `${path}.lock`;
  let held: Held | undefined = take(path, file, true);
  let touchedAt = performance.now();

  function letGo(): void {
    if (held) remove(file, held);
    held = undefined;
  }

  function touch(): void {
    if (held && !sameFile(statName(file), held.stats)) letGo();
    held ??= take(path, file, false);
    const { fd } = held;
    shielded(() => futimesSync(fd, new Date(), new Date()));
    touchedAt = performance.now();
  }

  const heartbeat = setInterval(() => shielded(touch), HEARTBEAT_MS).unref();
  const cancelExit = onExit(letGo);

  return {
    confirm(): void {
      // A long synchronous burst keeps the timer from firing.
      if (!held || performance.now() - touchedAt >= HEARTBEAT_MS) touch();
    },
    release(): void {
      clearInterval(heartbeat);
      cancelExit();
      letGo();
    },
  };
}
