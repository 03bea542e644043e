import { expect, onTestFinished, test } from 'vitest';
import { startScript } from '../support/child.js';
import { launchChromium } from '../support/chromium.js';
import { openTab } from './support.js';

test("the example's page sends its events to the example's server, which vouches for the user", async () => {
  const server = startScript("await import('./examples/browser/main.mjs')", { env: { PORT: '0' } });
  await expect.poll(() => server.stderr, { timeout: 90_000 }).toMatch(/Open http/);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await openTab(browser, server.stderr.match(/http\S+/)[0]);
  await page.click('#export');
  await expect.poll(() => page.textContent('#status')).toMatch(/"delivered": 2/);
  await expect
    .poll(() => server.stdout.match(/.+\n/g).map((line) => JSON.parse(line)))
    .toMatchObject([
      { event_type: 'report_viewed', actor_id: 'u7', _origin: 'reports-web' },
      { event_type: 'report_exported', actor_id: 'u7', file_type: 'csv' },
    ]);
});
