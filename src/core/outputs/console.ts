import type { Output } from './output.ts';

/** Writes each record with `console.log`. Good for development; a console is not durable. */
export function consoleOutput(): Output {
  return { type: 'console', write: (line) => console.log(line.slice(0, -1)) };
}
