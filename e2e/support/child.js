import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

const PROJECT = fileURLToPath(new URL('../..', import.meta.url));

/** Whether `fileSizeLimit` works here. It needs Linux's prlimit. */
export const hasPrlimit = spawnSync('prlimit', ['--version']).status === 0;

/** Only the soft limit is set, so that it can be raised again without privileges. */
const sizeOption = (bytes) => `--fsize=${bytes}:`;

/**
 * Runs `source` as an ES module in a new Node process, in which `auditline` is the built package.
 * The process is killed when the calling test ends.
 *
 * - `env` adds variables, and `nodeArgs` Node's own flags.
 * - `fileSizeLimit` makes writes fail past that many bytes of any one file.
 * - `stdout` is a file descriptor to use in place of a pipe.
 *
 * The result's `stdout` and `stderr` grow as the script prints, and `ended` resolves to
 * `{ code, signal, stdout, stderr }`.
 */
export function startScript(source, { env, nodeArgs = [], fileSizeLimit, stdout = 'pipe' } = {}) {
  const limit = fileSizeLimit === undefined ? [] : ['prlimit', sizeOption(fileSizeLimit)];
  const node = [process.execPath, ...nodeArgs, '--input-type=module', '--eval', source];
  const [command, ...args] = [...limit, ...node];
  const child = spawn(command, args, {
    cwd: PROJECT,
    env: { ...process.env, ...env },
    stdio: ['pipe', stdout, 'pipe'],
  });
  const printed = { stdout: '', stderr: '' };
  const script = Object.assign(printed, {
    process: child,
    ended: new Promise((resolve, reject) => {
      child.on('error', reject);
      child.on('close', (code, signal) =>
        resolve({ code, signal, stdout: printed.stdout, stderr: printed.stderr }),
      );
    }),
    /** Takes a number of bytes, or `'unlimited'`. */
    setFileSizeLimit(bytes) {
      execFileSync('prlimit', [`--pid=${child.pid}`, sizeOption(bytes)]);
    },
  });
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      printed[name] += text;
    });
  }
  onTestFinished(async () => {
    child.kill('SIGKILL');
    child.stdout?.resume();
    await script.ended;
  });
  return script;
}

/** Like `startScript`, but with stdin closed. Resolves to `{ code, signal, stdout, stderr }`. */
export function runScript(source, options) {
  const script = startScript(source, options);
  script.process.stdin.end();
  return script.ended;
}
