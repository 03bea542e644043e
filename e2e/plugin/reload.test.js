import { readFileSync } from 'node:fs';
import auditline from 'auditline/plugin';
import { watch } from 'rollup';
import { createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { BROKEN, CHANGED, createProject } from './project.js';

/** Saves again until `seen` holds: a watcher that is still starting misses a change. */
async function saveUntil(project, yaml, seen) {
  const attempt = async () => {
    if (await seen()) return true;
    project.write('shop.taxonomy.yaml', yaml);
    return false;
  };
  await expect.poll(attempt, { interval: 500 }).toBe(true);
}

test('Rollup rebuilds on a change, reports a bad save and recovers from it', async () => {
  const project = createProject();
  const output = { file: project.path('out.js'), format: 'es' };
  const watcher = watch({
    input: project.path('main.js'),
    external: ['auditline'],
    plugins: [auditline()],
    output,
  });
  onTestFinished(() => watcher.close());
  const events = [];
  watcher.on('event', (event) => events.push(event));
  await expect.poll(() => events.some(({ code }) => code === 'BUNDLE_END')).toBe(true);

  await saveUntil(project, BROKEN, () => events.some(({ error }) => error?.loc?.line === 3));
  expect(project.types()).toContain('invoicePaid');

  await saveUntil(project, CHANGED, () => readFileSync(output.file, 'utf8').includes('invoice_voided'));
  expect(project.types()).toContain('invoiceVoided');
});

test("Vite's dev server keeps the types current, tells the page to reload and serves the change", async () => {
  const project = createProject();
  const server = await createServer({
    root: project.root,
    configFile: false,
    logLevel: 'silent',
    plugins: [auditline()],
    optimizeDeps: { noDiscovery: true },
    server: { host: '127.0.0.1', port: 0, preTransformRequests: false },
  });
  onTestFinished(() => server.close());
  await server.listen();
  const { hot } = server.environments.client;
  const sent = [];
  const send = hot.send.bind(hot);
  hot.send = (message) => {
    sent.push(message.type);
    send(message);
  };
  const get = (url) => fetch(`http://127.0.0.1:${server.httpServer.address().port}${url}`);
  const [url] = (await (await get('/main.js')).text()).match(/\/shop\.taxonomy\.yaml[^"']*/);
  expect(await (await get(url)).text()).toContain('export function invoicePaid');

  await saveUntil(project, CHANGED, () => project.types().includes('invoiceVoided'));
  await expect.poll(() => sent).toContain('full-reload');
  await expect.poll(async () => (await get(url)).text()).toContain('export function invoiceVoided');

  await saveUntil(project, BROKEN, async () => (await get(url)).status === 500);
  await expect.poll(() => sent).toContain('error');
});
