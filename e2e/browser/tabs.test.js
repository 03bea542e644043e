import { describe, expect, test } from 'vitest';
import { INSECURE_HOST } from '../support/chromium.js';
import { expectReceived, numbers, range, storedNumbers, useBrowser } from './support.js';

const visit = useBrowser();

describe.each([
  ['with Web Locks', '127.0.0.1', true],
  ['on plain http, without Web Locks', INSECURE_HOST, false],
])('%s', (_, host, hasLocks) => {
  test('three tabs drain one store with one sender at a time, and the books balance in each', async () => {
    const { site, page, newTab } = await visit({ host });
    expect(await page.evaluate("'locks' in navigator")).toBe(hasLocks);
    let underWay = 0;
    let most = 0;
    site.respond = async () => {
      most = Math.max(most, ++underWay);
      await new Promise((resolve) => setTimeout(resolve, 20));
      underWay--;
    };
    const tabs = [page, await newTab(), await newTab()];
    const inEach = (code) => Promise.all(tabs.map((tab, index) => tab.evaluate(code(index * 60))));
    await inEach(() => 'start({ batchSize: 10 })');
    await inEach((base) => `emit(${base + 1}, ${base + 30}); void flush()`);
    expect(await inEach((base) => `emit(${base + 31}, ${base + 60}); flush()`)).toEqual(['ok', 'ok', 'ok']);
    await inEach(() => 'flush()');

    expect(most).toBe(1);
    expect(numbers(site.lines).sort((left, right) => left - right)).toEqual(range(1, 180));
    const books = await inEach(() => 'books()');
    expect(books).toMatchObject(Array(3).fill({ accepted: 60, dropped: 0, pending: 0 }));
    expect(books.reduce((sum, { delivered }) => sum + delivered, 0)).toBe(180);
  });

  test('when a tab closes mid-request, another takes over with the same bytes', async () => {
    const { site, page, newTab } = await visit({ host, respond: 'hang' });
    await page.evaluate("start({ timeout: '10m' }); emit(1, 3); void flush()");
    await expect.poll(() => site.requests.length).toBe(1);
    const other = await newTab();
    await other.evaluate('start()');
    site.respond = (request) => (request.headers.referer.endsWith('/other') ? 200 : 'hang');
    await other.evaluate("history.replaceState(null, '', '/other')");
    await page.close();
    await expectReceived(site, [1, 2, 3]);
    expect(site.lines).toEqual(site.requests[0].lines);
  });
});

test('records that another tab sent are handed off in one tab and recovered in the other', async () => {
  const { site, page, newTab } = await visit();
  await page.evaluate('start(); flush()');
  await page.evaluate('emit(1, 5)');
  await expect.poll(() => storedNumbers(page)).toEqual(range(1, 5));
  const other = await newTab();
  await other.evaluate('start(); flush()');
  expect(await page.evaluate('flush()')).toBe('ok');
  expect(numbers(site.lines)).toEqual(range(1, 5));
  expect(await page.evaluate('books()')).toMatchObject({
    accepted: 5,
    delivered: 0,
    handedOff: 5,
    pending: 0,
  });
  expect(await other.evaluate('books()')).toMatchObject({
    accepted: 0,
    recovered: 5,
    delivered: 5,
    pending: 0,
  });
  expect(await page.evaluate('navigator.locks.query()')).toEqual({ held: [], pending: [] });
});
