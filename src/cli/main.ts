#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { isAuditError } from '../core/errors.ts';
import { CommandError, failureExitCode, printError, wantsColour } from './terminal.ts';

function createProgram(): Command {
  // This file runs as dist/esm/cli/main.js.
  const { version } = JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'));
  const program = new Command('auditline')
    .description('Set up, check and read audit trails.')
    .version(version, '-V, --version', 'print the version')
    .enablePositionalOptions()
    .configureOutput({
      getOutHasColors: () => wantsColour(process.stdout),
      getErrHasColors: () => wantsColour(process.stderr),
    })
    .addHelpText('after', '\nRun "auditline <command> --help" for its options and examples.')
    .exitOverride();
  return program;
}

/** Says what went wrong, and gives the exit code. Only a fault of our own gets a stack. */
function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode;
  const foreseen = error instanceof CommandError || isAuditError(error) || 'syscall' in Object(error);
  printError(foreseen ? (error as Error).message : ((error as Error)?.stack ?? String(error)));
  return error instanceof CommandError ? error.exitCode : failureExitCode();
}

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // The reader has had enough, as `head` does. The exit code stays what the verb has set so far.
  process.exit(error.code === 'EPIPE' ? undefined : report(error));
});
// With stderr gone, there is nowhere left to say so.
process.stderr.on('error', () => {});

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = report(error);
}
