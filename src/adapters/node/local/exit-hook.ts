import { shielded } from '../../../core/hooks.ts';

const tasks = new Set<() => void>();
let exited = false;

function runTasks(): void {
  exited = true;
  for (const task of [...tasks].reverse()) shielded(task);
}

/** True once no further tick will come, so whatever is to be written must be written at once. */
export function isExiting(): boolean {
  // Only Node's own flag covers an output that is opened inside an `exit` listener.
  return exited || (process as { _exiting?: boolean })._exiting === true;
}

/**
 * Runs `task` when the process or worker thread exits, also by `process.exit()` or an uncaught exception.
 * The newest task runs first, and all share one listener. Returns the function that cancels it.
 */
export function onExit(task: () => void): () => void {
  // First in line, because a listener that throws or exits keeps the later ones from running.
  if (tasks.size === 0) (process as NodeJS.EventEmitter).prependListener('exit', runTasks);
  tasks.add(task);
  return () => {
    if (tasks.delete(task) && tasks.size === 0) process.off('exit', runTasks);
  };
}
