// In Chromium, with its store on disk: how draining scales, and what emit costs. Run `npm run build` first.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bundle } from '../e2e/support/bundle.js';
import { launchProfile } from '../e2e/support/chromium.js';

const ROUNDS = 3;
const MOST_DRAIN_RATIO = 15;

const script = await bundle("import * as library from 'auditline/browser'; globalThis.library = library");

let received = 0;
let accepting = false;
const server = createServer(async (request, response) => {
  const body = Buffer.concat(await request.toArray()).toString();
  if (request.method === 'GET') {
    response.setHeader('content-type', request.url === '/' ? 'text/html' : 'text/javascript');
    response.end(request.url === '/' ? '<script type="module" src="/library.js"></script>' : script);
    return;
  }
  if (accepting) received += body.split('\n').length - 1;
  response.writeHead(accepting ? 204 : 401).end();
});
await once(server.listen(0, '127.0.0.1'), 'listening');

/** Runs in the page: emits `count` events in one tick and flushes. Gives milliseconds from the first emit. */
async function session({ partition, count }) {
  const { createAuditor, defineTaxonomy, webhookOutput } = globalThis.library;
  const fields = { actor_id: { required: true }, cents: { type: 'int' } };
  const auditor = createAuditor({
    taxonomy: defineTaxonomy({ version: 1, categories: { billing: ['paid'] }, events: { paid: { fields } } }),
    appName: 'shop',
    logger: {},
    outputs: { web: webhookOutput({ url: '/audit', partition }) },
  });
  const start = performance.now();
  for (let cents = 0; cents < count; cents++)
    auditor.emit('paid', { actor_id: 'u7', target_id: 'i42', cents });
  const emitted = performance.now() - start;
  await auditor.flush().catch(() => {});
  const flushed = performance.now() - start;
  await auditor.close();
  return { emitted, flushed };
}

async function measure(page, count, partition) {
  accepting = false;
  const filling = await page.evaluate(session, { partition, count });
  await page.reload();
  accepting = true;
  received = 0;
  const draining = await page.evaluate(session, { partition, count: 0 });
  if (received !== count) throw new Error(`${received} of ${count} records arrived.`);
  return { emit: filling.emitted, store: filling.flushed, drain: draining.flushed };
}

const profile = mkdtempSync(join(tmpdir(), 'auditline-'));
const browser = await launchProfile(profile);
try {
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  const runs = { 1000: [], 10000: [] };
  for (let round = 0; round < ROUNDS; round++) {
    // Both sizes run for about as long, so that a busy machine slows them alike.
    for (const [index, count] of [...Array(10).fill(1000), 10_000].entries())
      runs[count].push(await measure(page, count, `${round}-${index}`));
  }
  const mean = (count, key) => runs[count].reduce((sum, run) => sum + run[key], 0) / runs[count].length;
  console.log(`Chromium ${browser.browser().version()}`);
  console.table(
    [1000, 10_000].map((records) => ({
      records,
      'emit, µs each': Number(((mean(records, 'emit') * 1000) / records).toFixed(1)),
      'emit and store, ms': Math.round(mean(records, 'store')),
      'drain, ms': Math.round(mean(records, 'drain')),
    })),
  );
  const ratio = mean(10_000, 'drain') / mean(1000, 'drain');
  console.log(
    `Draining 10,000 takes ${ratio.toFixed(1)} times as long as 1,000 (goal: at most ${MOST_DRAIN_RATIO}).`,
  );
  if (ratio > MOST_DRAIN_RATIO) process.exitCode = 1;
} finally {
  await browser.close();
  server.close();
  rmSync(profile, { recursive: true, force: true });
}
