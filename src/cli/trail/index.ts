import type { Command } from 'commander';
import { addShowCommand } from './show/command.ts';
import { addVerifyCommand } from './verify/command.ts';

/** Adds `verify` and `show`. */
export function addTrailCommands(program: Command): void {
  addVerifyCommand(program);
  addShowCommand(program);
}
