import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eventually, expectReceived, startSite, storedNumbers } from '../../e2e/browser/support.js';
import { bundle } from '../../e2e/support/bundle.js';
import { tempDir } from '../../test/support/temp.js';
import { launchFirefox } from './firefox.js';
import { usePackedApp } from './packed.js';

/** Serves the page from a cache, as an application that works offline does. */
const SERVICE_WORKER = `
  oninstall = (event) => event.waitUntil(caches.open('app').then((cache) => cache.addAll(['/', '/page.js'])));
  onfetch = (event) => {
    if (event.request.method === 'GET') event.respondWith(caches.match(event.request));
  };`;

const app = usePackedApp();

async function openPage(browser, site) {
  const page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  await page.goto(site.origin);
  return page;
}

/** Gives a page whose site has stopped answering, and that holds the events 1 to 3. */
async function emitOffline(profile) {
  const source = readFileSync(new URL('../../e2e/browser/page.js', import.meta.url), 'utf8');
  const script = await bundle(source, { format: 'iife', resolveDir: app.path });
  const site = await startSite({ files: { '/page.js': script, '/sw.js': SERVICE_WORKER } });
  const browser = await launchFirefox(profile);
  const page = await openPage(browser, site);
  await page.evaluate(
    "navigator.serviceWorker.register('/sw.js').then(() => navigator.serviceWorker.ready).then(() => {})",
  );
  await site.stop();
  await page.evaluate('start(); emit(1, 2)');
  expect(await page.evaluate('commit(3)')).toBe('ok');
  return { site, browser, page };
}

test('in Firefox, events survive a reload without the network, and go out when it returns', {
  timeout: 300_000,
}, async () => {
  const { site, page } = await emitOffline(tempDir());
  await page.reload();
  expect(await page.evaluate('typeof auditor')).toBe('undefined');
  await page.evaluate("start({ flushInterval: '1s' }); emit(4)");
  await eventually(page, 'fetches.some(({ failed }) => failed)').toBe(true);
  await expect.poll(() => storedNumbers(page)).toEqual([1, 2, 3, 4]);

  await site.start();
  await expectReceived(site, [1, 2, 3, 4]);
  await expect.poll(() => storedNumbers(page)).toEqual([]);
  await eventually(page, 'books()').toMatchObject({ recovered: 3, delivered: 4, dropped: 0, pending: 0 });
});

test('in Firefox, events survive a restart of the browser, and the next page sends them', {
  timeout: 300_000,
}, async () => {
  const profile = tempDir();
  const { site, browser } = await emitOffline(profile);
  await browser.close();

  await site.start();
  const page = await openPage(await launchFirefox(profile), site);
  await page.evaluate('start()');
  await expectReceived(site, [1, 2, 3]);
});
