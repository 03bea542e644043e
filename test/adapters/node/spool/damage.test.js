import { appendFileSync, cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeFrame } from '../../../../src/adapters/node/spool/frames.ts';
import { range } from '../../../core/delivery/support.js';
import { DOWN, segmentsOf, spooledWebhook } from './support.js';

/** Opens the spool, and delivers all that can be. */
async function replay({ run, receiver }) {
  receiver.requests.length = 0;
  const audit = run();
  await audit.flush().catch(() => {});
  await audit.close();
  return audit;
}

/** Each frame of each segment, with the offsets of its bytes. */
function framesOf(path) {
  return segmentsOf(path).flatMap((file) =>
    [...readFileSync(file, 'latin1').matchAll(/[^\n]*\n/g)].map(({ 0: frame, index }) => ({
      file,
      start: index,
      end: index + frame.length,
      line: JSON.parse(Buffer.from(frame.slice(9), 'latin1').toString()).at(-1),
    })),
  );
}

/** A spool of three runs, and a way to put it back as it was. */
async function threeRuns() {
  const setup = await spooledWebhook();
  // Text that looks like a frame must never become a record.
  const note = `é${encodeFrame([5, 0, 0, 'sale', 5, null, '{"n":666}\n'])}`;
  for (const count of [4, 1, 4]) await setup.leave(count, { note });
  const saved = `${setup.path}-saved`;
  cpSync(setup.path, saved, { recursive: true });
  return {
    ...setup,
    frames: framesOf(setup.path),
    restore() {
      rmSync(setup.path, { recursive: true });
      cpSync(saved, setup.path, { recursive: true });
    },
  };
}

test('damage at any byte costs only the record that it hits, and is counted', async () => {
  const setup = await threeRuns();
  const { frames, receiver } = setup;
  const offsets = fc.oneof(fc.integer({ min: -2, max: 12 }), fc.nat(1000));
  const bytes = fc.oneof(fc.constantFrom(0, 0x0a, 0x1e, 0x30), fc.nat(255));
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...frames), offsets, bytes, async (hit, offset, byte) => {
      setup.restore();
      const content = readFileSync(hit.file);
      const frame = content.subarray(hit.start, hit.end);
      const at = (offset + frame.length) % frame.length;
      frame[at] = frame[at] === byte ? byte ^ 1 : byte;
      writeFileSync(hit.file, content);

      const audit = await replay(setup);
      expect(receiver.lines).toEqual(frames.filter((it) => it !== hit).map(({ line }) => line));
      expect(audit.books()).toMatchObject({ recovered: 9, delivered: 8, dropped: 1, pending: 0 });
      expect(audit.errors).toMatchObject([{ code: 'delivery_failed', reason: 'damaged' }]);
      expect(segmentsOf(setup.path)).toEqual([]);
    }),
    { seed: 6, numRuns: 250 },
  );
});

test('a zeroed stretch or a cut end spares every record outside it', async () => {
  const setup = await threeRuns();
  const { frames, receiver } = setup;
  const stretches = [
    fc.constantFrom(...frames),
    fc.integer({ min: 1, max: 200 }),
    fc.integer({ min: 1, max: 900 }),
  ];
  await fc.assert(
    fc.asyncProperty(...stretches, fc.boolean(), async ({ file, start }, offset, length, cut) => {
      setup.restore();
      const content = readFileSync(file);
      const from = start + offset;
      const to = cut ? content.length : Math.min(from + length, content.length);
      writeFileSync(file, cut ? content.subarray(0, from) : content.fill(0, from, to));

      const audit = await replay(setup);
      const spared = frames.filter((it) => it.file !== file || it.end <= from || it.start >= to);
      expect(receiver.lines).toEqual(spared.map(({ line }) => line));
      // With nothing after it, there is no telling how many records a ruined end held.
      const dropped = spared.includes(frames.at(-1)) ? frames.length - spared.length : 1;
      expect(audit.books()).toMatchObject({ dropped, pending: 0 });
    }),
    { seed: 6, numRuns: 100 },
  );
});

test('a missing segment is counted', async () => {
  const setup = await threeRuns();
  rmSync(segmentsOf(setup.path)[1]);
  expect((await replay(setup)).books()).toMatchObject({ delivered: 8, dropped: 1, pending: 0 });
});

test('a torn end does not harm what a later run adds', async () => {
  const setup = await spooledWebhook();
  await setup.leave(2);
  appendFileSync(segmentsOf(setup.path)[0], '\x1e0123abcd[3,17');
  await setup
    .run()
    .close()
    .catch(() => {});
  await setup.leave(3);
  await setup.run().close();
  expect(setup.received()).toEqual([0, 1, 0, 1, 2]);
});

test.each(['0', 'f'])('a segment that a crash left empty is no loss (id %s…)', async (digit) => {
  const setup = await threeRuns();
  const name = basename(segmentsOf(setup.path)[1]).replace(/\w{16}\./, `${digit.repeat(16)}.`);
  writeFileSync(join(setup.path, name), '');
  expect((await replay(setup)).books()).toMatchObject({ recovered: 9, delivered: 9, dropped: 0 });
});

test('the segments of two spools, put together, are all delivered', async () => {
  const setup = await threeRuns();
  const other = await spooledWebhook();
  await other.leave(7);
  cpSync(other.path, setup.path, { recursive: true });
  const audit = setup.run();
  await expect.poll(() => audit.books()).toMatchObject({ delivered: 16, pending: 0 });
});

/** A spool of ten records, of which the first four were delivered. */
async function partlyDelivered() {
  const setup = await spooledWebhook(({ records }) => (records[0].n ? DOWN : 200), { batchSize: 4 });
  await setup.leave(10);
  await setup.run().close();
  setup.receiver.respond = 200;
  return { ...setup, cursor: join(setup.path, 'cursor.v1') };
}

test('a cursor damaged at any byte causes resends, and no loss', async () => {
  const setup = await partlyDelivered();
  const [segment] = segmentsOf(setup.path);
  const records = readFileSync(segment);
  const sound = readFileSync(setup.cursor);
  for (const at of sound.keys()) {
    writeFileSync(segment, records);
    writeFileSync(setup.cursor, sound.with(at, sound[at] ^ 2));
    await replay(setup);
    expect(setup.received()).toEqual(range(10));
  }
});

test("the cursor of an emptied spool does not skip the next run's records", async () => {
  const setup = await partlyDelivered();
  await replay(setup);
  await setup.leave(10);
  await replay(setup);
  expect(setup.received()).toEqual(range(10));
});

test('a cursor that a power cut left ahead of the records does not skip later ones', async () => {
  const setup = await partlyDelivered();
  const { file, end } = framesOf(setup.path)[1];
  truncateSync(file, end);
  await setup.leave(5);
  await replay(setup);
  expect(setup.received()).toEqual(range(5));
});
