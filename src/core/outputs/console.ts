import { invalidSetting } from '../settings.ts';
import type { Output } from './output.ts';

/** Writes each record with `console.log`. Good for development; a console is not durable. It has no options. */
export function consoleOutput(): Output;
export function consoleOutput(options?: object): Output {
  // Ignored, these would let records out unstripped or unsigned. Other keys may be a factory's context.
  for (const key of ['excludeLabels', 'signer', 'route', 'formatter']) {
    if (key in Object(options)) throw invalidSetting(key, `belongs in the entry: { output, ${key} }`);
  }
  return { type: 'console', write: (line) => console.log(line.slice(0, -1)) };
}
