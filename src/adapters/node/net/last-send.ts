// Delivery never keeps a process alive by itself. This is what does, once nothing else is left to do.
import { ignore } from '../../../core/hooks.ts';
import { LONGEST_TIMER } from '../../../core/settings.ts';

const tasks = new Set<() => void>();

function runTasks(): void {
  // After the other listeners, which may emit.
  queueMicrotask(() => {
    for (const task of tasks) task();
  });
}

/** Runs `task` each time that the event loop empties. All share one listener. Returns what cancels it. */
export function onIdle(task: () => void): () => void {
  if (tasks.size === 0) process.on('beforeExit', runTasks);
  tasks.add(task);
  return () => {
    if (tasks.delete(task) && tasks.size === 0) process.off('beforeExit', runTasks);
  };
}

/** Keeps the process alive until `work` settles, and passes its outcome on. */
export function holdProcess(work: unknown): Promise<unknown> {
  const timer = setInterval(ignore, LONGEST_TIMER);
  return Promise.resolve(work).finally(() => clearInterval(timer));
}

export interface LastSend {
  /** Keeps the process alive while `send` runs and makes progress. */
  run(send: () => Promise<void>): void;
  /** A batch was delivered. */
  progress(): void;
}

/** A `beforeExit` listener that emits would otherwise be called, and delivered for, without end. */
const MAX_RUNS = 5;

/** `patience` is how many milliseconds the process stays alive without a delivery. */
export function lastSend(patience: number): LastSend {
  let timer: NodeJS.Timeout | undefined;
  let runs = 0;
  let fruitless = false;
  return {
    run(send: () => Promise<void>): void {
      if (fruitless || ++runs > MAX_RUNS) return;
      fruitless = true;
      const hold = setTimeout(() => {
        fruitless = true;
      }, patience);
      timer = hold;
      send().finally(() => clearTimeout(hold));
    },
    progress(): void {
      fruitless = false;
      timer?.refresh();
    },
  };
}
