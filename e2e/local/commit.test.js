import { expect, test } from 'vitest';
import { logPath } from '../../test/adapters/node/local/support.js';
import { runScript } from '../support/child.js';
import { program, toFile } from './support.js';

/** Notes the real calls in `trace`. A background sync answers late, and with `fault` if that is set. */
const TRACED = `
  import { syncBuiltinESMExports } from 'node:module';
  const trace = [];
  let fault;
  const { fdatasync, fdatasyncSync, fsyncSync, renameSync } = fs;
  fs.fsyncSync = (fd) => { fsyncSync(fd); trace.push(fs.fstatSync(fd).isDirectory() ? 'directory' : 'file'); };
  fs.renameSync = (from, to) => { renameSync(from, to); trace.push('rename'); };
  fs.fdatasyncSync = (fd) => { if (fault) throw fault; fdatasyncSync(fd); trace.push('blocking sync'); };
  fs.fdatasync = (fd, done) => {
    const lines = fs.readFileSync(process.env.LOG, 'utf8').split('\\n').length - 1;
    setTimeout(fdatasync, 20, fd, (error) => { trace.push('synced ' + lines); done(error ?? fault); });
  };
  syncBuiltinESMExports();
  const commit = (n, text) => auditor.commit('step', { n, text }).then(
    () => trace.push('committed ' + n), () => trace.push('rejected ' + n));
  const tick = () => new Promise(process.nextTick);
  const breakDisk = () => { fault = Object.assign(new Error(), { code: 'EIO' }); };
`;

async function traceOf(body, maxSizeMb = 1) {
  const { path } = logPath();
  const source = program(toFile(path, { maxSizeMb, compress: false }), `${body}; report(trace);`, TRACED);
  return JSON.parse((await runScript(source, { env: { LOG: path } })).stderr);
}

test('a commit resolves only after a sync that began after its write has returned', async () => {
  expect(await traceOf('const first = commit(0); await tick(); await commit(1); await first')).toEqual([
    'directory',
    'synced 1',
    'committed 0',
    'synced 2',
    'committed 1',
  ]);
});

test('256 concurrent callers share each sync', async () => {
  const trace = await traceOf(`await Promise.all(Array.from({ length: 256 }, async (_, n) => {
    await commit(n); await commit(n);
  }))`);
  expect(trace.filter((step) => step.includes('sync'))).toEqual(['synced 256', 'synced 512']);
  expect(trace.filter((step) => step.startsWith('committed'))).toHaveLength(512);
});

test('flush and close sync', async () => {
  const trace = await traceOf(
    "emit(0); await auditor.flush(); trace.push('flushed'); emit(1); await auditor.close()",
  );
  expect(trace).toEqual(['directory', 'synced 1', 'flushed', 'synced 2']);
});

test('much unsynced text starts a sync of its own, whose failure the next flush reports', async () => {
  const body = `const text = 'x'.repeat(600_000);
    for (let n = 0; n < 13; n++) emit(n, text);
    await tick(); breakDisk(); emit(13, text);
    while (trace.length < 2) await new Promise(setImmediate);
    fault = undefined;
    await auditor.flush().catch((error) => trace.push(error.code))`;
  expect(await traceOf(body, 100)).toEqual(['directory', 'synced 14', 'synced 14', 'delivery_failed']);
});

test('a rotation during a sync makes the old file and the new name durable, and fails no commit', async () => {
  const trace = await traceOf(`const text = 'x'.repeat(600_000);
    const first = commit(0, text); await tick(); await commit(1, text); await first`);
  expect(trace.join(', ')).toBe(
    'directory, blocking sync, rename, directory, synced 1, committed 0, synced 1, committed 1',
  );
});

test('a failed sync rejects every commit that it may concern, and the next flush', async () => {
  const trace = await traceOf(`breakDisk();
    const first = commit(0); await tick(); await commit(1); await first;
    fault = undefined;
    await auditor.flush().catch((error) => trace.push(error.code));
    await commit(2)`);
  expect(trace.filter((step) => !step.includes('sync')).slice(1)).toEqual([
    'rejected 0',
    'rejected 1',
    'delivery_failed',
    'committed 2',
  ]);
});

test('a sync that fails during rotation rejects the commit of a record in the old file', async () => {
  const trace = await traceOf(`const text = 'x'.repeat(600_000);
    const first = commit(0, text); breakDisk(); emit(1, text); fault = undefined; await first`);
  expect(trace.at(-1)).toBe('rejected 0');
});
