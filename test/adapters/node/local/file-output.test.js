import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { lineOf, logPath, MIB, openLog, openOutput, readLogFiles } from './support.js';

const read = (path) => readFileSync(path, 'utf8');

test('writes by the end of the tick, and counts a record as delivered only then', async () => {
  const { path } = logPath();
  const log = openLog(path);
  log.write('één\n');
  log.write('監査\n');
  expect(log.health()).toMatchObject({ delivered: 0, pending: 2 });
  await new Promise(process.nextTick);
  expect(read(path)).toBe('één\n監査\n');
  expect(log.health()).toMatchObject({ delivered: 2, pending: 0 });
});

test.each([1, 100_000])(
  'a burst to a healthy disk neither drops nor piles up (bufferSize %i)',
  async (bufferSize) => {
    const { path } = logPath();
    const log = openLog(path, { bufferSize });
    const lines = Array.from({ length: 5000 }, (_, index) => lineOf(index, 100));
    for (const line of lines) log.write(line);
    expect(log.health().pending).toBeLessThan(700);
    expect(await log.close()).toBeUndefined();
    expect(read(path)).toBe(lines.join(''));
  },
);

test('closing twice is harmless, leaves only the log, and refuses later writes', async () => {
  const { dir, path } = logPath();
  const log = openLog(path);
  const committed = log.commit('1\n');
  await Promise.all([log.close(), log.close()]);
  expect(await committed).toBeUndefined();
  expect(log.write('2\n')).toBe(false);
  expect(log.errors).toMatchObject([{ code: 'closed' }]);
  expect(() => openOutput(log.output)).toThrow('only once');
  log.output.reopen();
  expect(readdirSync(dir)).toEqual(['trail.log']);
  expect(read(path)).toBe('1\n');
});

test('a restart ends a torn line and appends', async () => {
  const { path } = logPath();
  writeFileSync(path, '1\n{"tor', { mode: 0o600 });
  for (const line of ['2\n', '3\n']) {
    const log = openLog(path);
    log.write(line);
    await log.close();
  }
  expect(read(path)).toBe('1\n{"tor\n2\n3\n');
});

test('commits that overlap rotations each resolve with their record in the log', async () => {
  const { path } = logPath();
  const log = openLog(path, { maxSizeMb: 1, maxBackups: 100 });
  const lines = Array.from({ length: 40 }, (_, index) => lineOf(index, 300_000));
  const commits = [];
  for (const line of lines) {
    commits.push(log.commit(line));
    await new Promise(process.nextTick);
  }
  expect(await Promise.all(commits)).toEqual(lines.map(() => undefined));
  expect(await log.close()).toBeUndefined();
  expect(readLogFiles(path).join('') === lines.join('')).toBe(true);
  expect(log.errors).toEqual([]);
});

test.runIf(existsSync('/proc/self/fd'))('leaves no descriptor or exit listener behind', async () => {
  const held = () => [readdirSync('/proc/self/fd').length, process.listenerCount('exit')];
  const before = held();
  const log = openLog(logPath().path, { maxSizeMb: 1 });
  for (let index = 0; index < 3; index++) {
    log.commit(lineOf(index, MIB));
    await new Promise(process.nextTick);
  }
  await log.close();
  await expect.poll(held).toEqual(before);
});

test.each([
  ['moved', (path) => renameSync(path, `${path}.1`)],
  ['deleted', (path) => rmSync(path)],
  ['truncated', (path) => truncateSync(path)],
])('a file that was %s from outside is started again before the next record', async (_, meddle) => {
  const { path } = logPath();
  const log = openLog(path);
  await log.commit('1\n');
  meddle(path);
  log.write('2\n');
  await nextTurn();
  expect(read(path)).toBe('2\n');
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect(log.logs).toEqual([expect.stringContaining('from outside')]);
});

test('reopen starts the new file at once, without a warning', async () => {
  const { path } = logPath();
  const log = openLog(path);
  await log.commit('1\n');
  renameSync(path, `${path}.1`);
  log.output.reopen();
  expect([read(`${path}.1`), read(path), log.logs]).toEqual(['1\n', '', []]);
});

test('never writes through a symlink put in place of the log, and keeps the records meanwhile', async () => {
  const { dir, path } = logPath();
  const log = openLog(path);
  const target = join(dir, 'target');
  writeFileSync(target, '');
  rmSync(path);
  symlinkSync(target, path);
  const committed = log.commit('1\n');
  expect(await log.flush()).toMatchObject({
    count: 1,
    cause: { message: expect.stringContaining('symlink') },
  });
  expect(() => log.output.reopen()).toThrow('symlink');
  rmSync(path);
  expect(await committed).toBeUndefined();
  expect([read(target), read(path)]).toEqual(['', '1\n']);
  expect(log.errors).toHaveLength(1);
});

test('while its directory is gone it keeps bufferSize records, and writes them when it is back', async () => {
  const { dir, path } = logPath();
  const log = openLog(path, { bufferSize: 2 });
  rmSync(dir, { recursive: true });
  expect(['1\n', '2\n', '3\n'].map(log.write)).toEqual([true, true, false]);
  expect([log.errors[0].code, log.lost]).toEqual(['buffer_full', ['3\n']]);
  mkdirSync(dir);
  expect(log.write('4\n')).toBe(true);
  expect(await log.close()).toBeUndefined();
  expect(read(path)).toBe('1\n2\n4\n');
});

test('close hands over the records that it could not write, and fails their commits', async () => {
  const { dir, path } = logPath();
  const log = openLog(path);
  rmSync(dir, { recursive: true });
  const committed = log.commit('1\n');
  log.write('2\n');
  expect(await log.close(20)).toMatchObject({ count: 2 });
  expect(await committed).toMatchObject({ code: 'delivery_failed', cause: { code: 'ENOENT' } });
  expect(log.lost).toEqual(['1\n', '2\n']);
  expect(log.health()).toMatchObject({ dropped: 2, pending: 0 });
});
