import { expect, test } from 'vitest';
import { eventually, storedNumbers, useBrowser } from '../browser/support.js';
import { dump, restore } from './indexeddb-page.js';
import { MADE_AT, readFixture } from './support.js';

/** A database's name holds its receiver's origin. In the dump, this stands for the test's own site. */
const ORIGIN = 'https://shop.example.com';

const visit = useBrowser();
const dumpFor = (site) => JSON.parse(readFixture('indexeddb-v1.json').replaceAll(ORIGIN, site.origin));

/** A dump less what is random: the event ids, and the number from which keys count. */
function withoutChance(databases) {
  const { epoch } = databases[0].stores[0].values[0];
  const steady = (_, value) => {
    if (typeof value === 'number' && value >= epoch && value < epoch + 100) return `epoch + ${value - epoch}`;
    return typeof value === 'string' ? value.replace(/("_event_id":")[\da-f-]{36}/, '$1') : value;
  };
  return JSON.parse(JSON.stringify(databases, steady));
}

test('the records in an IndexedDB store of format 1 are sent unchanged, ahead of new ones', async () => {
  const { site, page } = await visit();
  const databases = dumpFor(site);
  const lines = databases[0].stores[0].values.flatMap(({ line }) => line ?? []);
  await page.evaluate(restore, databases);
  expect(await storedNumbers(page)).toEqual([1, 2, 3]);

  await page.evaluate("start({ partition: 'u7' }); emit(4)");
  expect(await page.evaluate('flush()')).toBe('ok');
  await expect.poll(() => site.lines).toEqual([...lines, expect.stringContaining('"n":4')]);
  await expect.poll(() => storedNumbers(page)).toEqual([]);
  await eventually(page, 'books()').toMatchObject({ recovered: 3, delivered: 4, dropped: 0, pending: 0 });
  expect(await page.evaluate('errors')).toEqual([]);
});

test('the newest IndexedDB dump is what the library writes today', async () => {
  const { site, page } = await visit({ respond: 503 });
  await page.evaluate(`
    start({ partition: 'u7' }, { host: 'shop.example.com', timezone: 'UTC', now: () => ${MADE_AT} });
    emit(1, 2, 'café')`);
  expect(await page.evaluate('commit(3)')).toBe('ok');
  expect(withoutChance(await page.evaluate(dump))).toEqual(withoutChance(dumpFor(site)));
});
