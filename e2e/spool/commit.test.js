import { expect, test } from 'vitest';
import { DOWN, spooledWebhook } from '../../test/adapters/node/spool/support.js';
import { runScript } from '../support/child.js';
import { spoolProgram } from './support.js';

/** Notes the real syncs in `trace`, each with the records that its file held when it began. */
const TRACED = `
  import { syncBuiltinESMExports } from 'node:module';
  const trace = [];
  const real = { ...fs };
  let fault;
  const recordsIn = (fd) => {
    const bytes = Buffer.alloc(fs.fstatSync(fd).size);
    fs.readSync(fd, bytes, 0, bytes.length, 0);
    return bytes.toString().split('\\n').length - 1;
  };
  fs.fsyncSync = (fd) => {
    real.fsyncSync(fd);
    trace.push(fs.fstatSync(fd).ino === fs.statSync(process.env.SPOOL).ino ? 'directory' : 'parent');
  };
  fs.fdatasyncSync = (fd) => {
    if (fault) throw fault;
    real.fdatasyncSync(fd);
    trace.push('sealed ' + recordsIn(fd));
  };
  fs.fdatasync = (fd, done) => {
    const step = 'synced ' + recordsIn(fd);
    setTimeout(real.fdatasync, 50, fd, (error) => { trace.push(step); done(error ?? fault); });
  };
  syncBuiltinESMExports();
  const commit = (n, text) => auditor.commit('step', { n, text }).then(
    () => trace.push('committed ' + n), () => trace.push('rejected ' + n));
  const EIO = Object.assign(new Error(), { code: 'EIO' });
`;

async function traceOf(body, respond = DOWN) {
  const setup = await spooledWebhook(respond);
  const source = spoolProgram(setup, `${body}; report(trace);`, { before: TRACED, maxSizeMb: 4 });
  return JSON.parse((await runScript(source, { env: { SPOOL: setup.path } })).stderr).join(', ');
}

test.each([DOWN, 200])(
  'a commit resolves only after its sync has returned (receiver: %i)',
  async (status) => {
    const body = 'const first = commit(0); await new Promise(process.nextTick); await commit(1); await first';
    expect(await traceOf(body, status)).toBe(
      'parent, directory, synced 1, committed 0, synced 2, committed 1',
    );
  },
);

test('256 concurrent callers share each sync', async () => {
  const trace = await traceOf(`await Promise.all(Array.from({ length: 256 }, async (_, n) => {
    await commit(n); await commit(n);
  }))`);
  expect(trace.match(/s\w+ \d+/g)).toEqual(['synced 256', 'synced 512']);
  expect(trace.match(/committed/g)).toHaveLength(512);
});

test("a full segment is synced, and so is the next one's name, before their commits resolve", async () => {
  expect(await traceOf("await Promise.all([commit(0, 'x'.repeat(300_000)), commit(1)])")).toBe(
    'parent, directory, sealed 1, directory, synced 1, committed 0, committed 1',
  );
});

test('a flush that cannot deliver still syncs, and so does close', async () => {
  const body =
    "emit(0); await auditor.flush().catch(() => trace.push('failed')); emit(1); await auditor.close()";
  expect(await traceOf(body)).toBe('parent, directory, synced 1, failed, sealed 2');
});

test('a failed sync rejects its commit, and later records go to a new segment', async () => {
  expect(await traceOf('fault = EIO; await commit(0); fault = undefined; await commit(1)')).toBe(
    'parent, directory, synced 1, rejected 0, directory, synced 1, committed 1',
  );
});

test('a sync that fails as a segment fills rejects the commit of a record in it', async () => {
  const body = "fault = EIO; const first = commit(0, 'x'.repeat(300_000)); fault = undefined; await first";
  expect(await traceOf(body)).toMatch(/rejected 0$/);
});

test('close rejects if its sync fails', async () => {
  const body = 'emit(0); fault = EIO; await auditor.close().catch((error) => trace.push(error.code))';
  expect(await traceOf(body)).toMatch(/delivery_failed$/);
});
