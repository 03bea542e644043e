import { readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lokiOutput, syslogOutput } from '../../../../src/adapters/node/index.ts';
import { auditTo, LOOPBACK, numbersOf, range } from '../../../core/delivery/support.js';
import { startLoki } from '../../../support/loki.js';
import { startSyslog } from '../../../support/syslog.js';
import { DOWN, segmentsOf, spooledWebhook, spoolPath } from './support.js';

const KIB = { note: 'x'.repeat(1000) };
const bytesIn = (path) => segmentsOf(path).reduce((sum, file) => sum + statSync(file).size, 0);
const refusedIn = (path) => readFileSync(join(path, 'refused.v1'), 'utf8').trimEnd().split('\n');

test('a commit resolves while the receiver is down, and close keeps the record', async () => {
  const { run, path } = await spooledWebhook(DOWN);
  const audit = run();
  expect(await audit.commit()).toEqual(['siem']);
  await expect(audit.flush()).rejects.toMatchObject({ code: 'delivery_failed' });
  await audit.close();
  expect(audit.books()).toMatchObject({ accepted: 1, pending: 1, dropped: 0 });
  expect(segmentsOf(path)).toHaveLength(1);
});

test('a record is in the file by the end of the tick, and a burst does not wait for that', async () => {
  const { run, path } = await spooledWebhook(DOWN);
  const audit = run();
  const stored = () => readFileSync(segmentsOf(path)[0], 'utf8').split('\n').length - 1;
  audit.emit();
  await new Promise(process.nextTick);
  expect(stored()).toBe(1);
  audit.emit(1000, KIB);
  expect(stored()).toBeGreaterThan(930);
});

test('the next run sends what is stored, in order and unchanged, without a new event', async () => {
  const { run, leave, receiver, received, path } = await spooledWebhook(200, { maxSizeMb: 1 });
  await leave(300, { note: `é😀\u001e\n"${KIB.note}` });
  const firstTry = receiver.requests[0].lines;
  expect(segmentsOf(path).length).toBeGreaterThan(2);

  const audit = run();
  expect(audit.books()).toMatchObject({ accepted: 0, recovered: 300, pending: 300 });
  await expect.poll(() => audit.books().delivered).toBe(300);
  expect(received()).toEqual(range(300));
  expect(receiver.lines.slice(0, 100)).toEqual(firstTry);
  expect(new Set(receiver.records.map((record) => record._event_id)).size).toBe(300);
  expect(segmentsOf(path)).toEqual([]);
});

test('old records go before new ones, and what was delivered is not sent again', async () => {
  const { run, leave, receiver, received } = await spooledWebhook(200, { batchSize: 4 });
  await leave(10);
  receiver.respond = ({ records }) => (records[0].n === 0 ? 200 : DOWN);
  await run().close();
  receiver.respond = 200;
  const audit = run();
  audit.emit(2);
  await audit.close();
  expect(received()).toEqual([...range(10), 0, 1]);
  expect(audit.books()).toMatchObject({ recovered: 6, delivered: 8, pending: 0 });
  expect(run().books().recovered).toBe(0);
});

test('a full spool refuses new records, keeps the old, and has room again once they are delivered', async () => {
  const { run, receiver, received, path } = await spooledWebhook(DOWN, { maxSizeMb: 1, bufferSize: 10 });
  const audit = run();
  audit.emit(1000, KIB);
  const { pending, dropped, capacity } = audit.books();
  expect(pending).toBeGreaterThan(700);
  expect(pending / capacity).toBeCloseTo(1);
  expect(audit.lost).toEqual(range(1000).slice(pending));
  expect(dropped).toBe(1000 - pending);
  expect(audit.errors[0].code).toBe('buffer_full');
  await audit.flush().catch(() => {});
  expect(bytesIn(path)).toBeLessThanOrEqual(2 ** 20);

  receiver.respond = 200;
  await audit.flush();
  expect(received()).toEqual(range(pending));
  expect(bytesIn(path)).toBeLessThan(2 ** 16);
  audit.emit(700, KIB);
  await audit.close();
  expect(audit.books()).toMatchObject({ delivered: pending + 700, dropped });
  expect(segmentsOf(path)).toEqual([]);
});

test('a record larger than a segment comes back whole', async () => {
  const { run, leave, receiver } = await spooledWebhook(200, { maxSizeMb: 2 });
  const note = 'é'.repeat(300_000);
  await leave(2, { note });
  await run().close();
  expect(receiver.records.map((record) => record.note === note)).toEqual([true, true]);
});

test.each([400, 413, 422])(
  'a record refused with %i is set aside, and its batch delivered',
  async (status) => {
    const { run, received, path } = await spooledWebhook(({ records }) =>
      records.some(({ n }) => n === 3) ? status : 200,
    );
    const audit = run();
    audit.emit(8);
    await expect(audit.flush()).rejects.toThrow();
    expect(received()).toEqual([0, 1, 2, 4, 5, 6, 7]);
    expect(numbersOf(refusedIn(path))).toEqual([3]);
    expect(audit.lost).toEqual([3]);
    expect(audit.errors).toMatchObject([{ reason: 'set_aside', status }]);
    await audit.close();
    expect(run().books().recovered).toBe(0);
  },
);

test('the file of refused records keeps its bound, and says so when it is full', async () => {
  const { run, path } = await spooledWebhook(400, { maxSizeMb: 1 });
  const audit = run();
  for (const _ of range(3)) {
    audit.emit(1, { note: 'x'.repeat(400_000) });
    await audit.flush().catch(() => {});
  }
  expect(numbersOf(refusedIn(path))).toEqual([0, 1]);
  expect(audit.lost).toEqual([0, 1, 2]);
  expect(audit.errors[2].message).toMatch(/could not be set aside .*it is full/);
});

test('a spool that is deleted while in use is started again, and the loss is counted', async () => {
  const { run, receiver, received, path } = await spooledWebhook(DOWN, { batchSize: 1, maxSizeMb: 1 });
  const audit = run();
  audit.emit(200, KIB);
  await audit.flush().catch(() => {});
  rmSync(path, { recursive: true });
  await audit.commit();
  receiver.respond = 200;
  await audit.flush().catch(() => {});
  const { delivered, dropped, pending } = audit.books();
  expect(received().at(-1)).toBe(200);
  expect(dropped).toBeGreaterThan(0);
  expect([delivered, delivered + dropped, pending]).toEqual([received().length, 201, 0]);
});

test('Loki gets the same times and labels after a restart, and so stores each record once', async () => {
  const loki = await startLoki();
  const spool = { path: spoolPath() };
  const start = Date.now();
  let ticks = 0;
  // Many records share a millisecond, and the clock once steps back.
  const now = () => start - (++ticks > 6 ? 5 : 0);
  const run = () => auditTo(lokiOutput({ url: loki.url, ...LOOPBACK, batchSize: 4, spool }), { now });
  loki.after = () => (loki.requests.length > 1 ? DOWN : 204);
  const first = run();
  first.emit(10);
  await first.close();
  expect(loki.entries).toHaveLength(8);

  loki.after = undefined;
  await run().close();
  expect(loki.entries.map(({ record }) => record.n)).toEqual(range(10));
  expect(loki.entries.map(({ time }) => Number(time - loki.entries[0].time))).toEqual(range(10));
  expect(loki.entries[9].labels).toEqual(loki.entries[0].labels);
  expect(loki.entries[9].labels).toMatchObject({ event_type: 'sale', event_category: 'shop', severity: '5' });
});

test("syslog gets stored records after a restart, with each event's own time", async () => {
  const server = await startSyslog();
  const spool = { path: spoolPath() };
  const run = (now) => auditTo(syslogOutput({ address: server.address, maxRetries: 1, spool }), { now });
  await server.stop();
  const first = run(() => Date.parse('2027-02-03T04:05:06.700Z'));
  await Promise.all([first.commit(), first.commit()]);
  await first.close();

  await server.start();
  run(Date.now);
  await expect.poll(() => server.records.map(({ n }) => n)).toEqual([0, 1]);
  expect(server.messages[0]).toMatch(/^<133>1 2027-02-03T04:05:06.700Z till shop .*"_event_id"/);
});

test('a record that no datagram can hold is set aside', async () => {
  const server = await startSyslog({ udp: true });
  const path = spoolPath();
  const audit = auditTo(syslogOutput({ address: server.address, network: 'udp', spool: { path } }));
  audit.emit(1, { note: 'x'.repeat(70_000) });
  audit.emit();
  await expect(audit.flush()).rejects.toThrow();
  await expect.poll(() => server.records.map(({ n }) => n)).toEqual([1]);
  expect(numbersOf(refusedIn(path))).toEqual([0]);
});
