import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

/** The built `auditline` command. */
export const CLI = fileURLToPath(new URL('../../dist/esm/cli/main.js', import.meta.url));

/**
 * Starts the built command, which is killed when the calling test ends. `env` adds variables, `nodeArgs`
 * Node's own flags, and `stdout` is a file descriptor to use in place of a pipe.
 *
 * The result's `stdout` and `stderr` grow as it prints, and `ended` resolves to
 * `{ code, signal, stdout, stderr }`.
 */
export function startCli(args, options) {
  return startNode([...(options?.nodeArgs ?? []), CLI, ...args], options);
}

/** Like `startCli`, but gives `input` on stdin and resolves to `{ code, signal, stdout, stderr }`. */
export function runCli(args, options) {
  return finish(startCli(args, options), options);
}

/** Like `runCli`, but for any script or tool that Node runs. */
export function runNode(args, options) {
  return finish(startNode(args, options), options);
}

function finish(running, { input } = {}) {
  // A command may end without reading its input.
  running.process.stdin.on('error', () => {}).end(input);
  return running.ended;
}

function startNode(args, { cwd, env, stdout = 'pipe' } = {}) {
  const stdio = ['pipe', stdout, 'pipe'];
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, ...env }, stdio });
  const running = { stdout: '', stderr: '', process: child };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      running[name] += text;
    });
  }
  running.ended = new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code, signal) =>
      resolve({ code, signal, stdout: running.stdout, stderr: running.stderr }),
    );
  });
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await running.ended;
  });
  return running;
}
