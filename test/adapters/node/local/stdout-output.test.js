import { PassThrough, Writable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { stdoutOutput } from '../../../../src/adapters/node/local/index.ts';
import { lineOf, MIB, openOutput } from './support.js';

const openStream = (stream) => openOutput(stdoutOutput({ stream }));

test.each([
  ['stream', 'stderr'],
  ['stream', null],
  ['fd', 2],
])('refuses %s = %j', (path, value) => {
  expect(() => stdoutOutput({ [path]: value })).toThrow(
    expect.objectContaining({ code: 'invalid_config', path }),
  );
});

test('writes to a chosen stream by the end of the tick, and leaves it as it was', async () => {
  const stream = new PassThrough({ encoding: 'utf8' });
  const log = openStream(stream);
  log.write('1\n');
  log.write('監査\n');
  await new Promise(process.nextTick);
  expect(stream.read()).toBe('1\n監査\n');
  expect(await log.close()).toBeUndefined();
  expect([stream.writable, stream.listenerCount('error'), log.health().delivered]).toEqual([true, 0, 2]);
});

test('a commit waits until the stream has taken its record', async () => {
  let answer;
  const log = openStream(new Writable({ write: (_chunk, _encoding, done) => (answer = done) }));
  const committed = log.commit('1\n');
  expect(await Promise.race([committed, nextTurn('waiting')])).toBe('waiting');
  answer();
  expect(await committed).toBeUndefined();
});

test('a failing stream crashes nothing, and each loss is reported', async () => {
  const log = openStream(new Writable({ write: (_chunk, _encoding, done) => done(new Error('secret')) }));
  for (const line of ['1\n', '2\n'])
    expect(await log.commit(line)).toMatchObject({ code: 'delivery_failed' });
  expect(log.lost).toEqual(['1\n', '2\n']);
  expect(log.logs.join()).not.toContain('secret');
});

test('a stuck stream holds bounded memory, and close reports what it held', async () => {
  const log = openStream(new Writable({ write() {} }));
  const line = lineOf(1, MIB);
  for (let count = 0; count < 70; count++) log.write(line);
  expect(log.health()).toMatchObject({ pending: 64, dropped: 6 });
  expect(await log.close(10)).toMatchObject({ count: 64 });
});
