// Where the entry runs, and how it is set up.
import { expect, test } from 'vitest';
import { startReceiver } from '../../test/support/receiver.js';
import { runScript } from '../support/child.js';
import { findChromium, INSECURE_HOST } from '../support/chromium.js';
import { expectReceived, numbers, useBrowser } from './support.js';

const visit = useBrowser();

test('works under a Content-Security-Policy without unsafe-eval', async () => {
  const app = `start(); try { eval('1') } catch { emit(1) }; flush();`;
  const { site, page } = await visit({
    headers: { 'content-security-policy': "default-src 'self'" },
    files: { '/app.js': app },
  });
  await page.addScriptTag({ url: '/app.js' });
  await expectReceived(site, [1]);
});

test.each([
  ['a web worker', "void new Worker('/worker.js')"],
  [
    'a blob: worker',
    "void new Worker(URL.createObjectURL(new Blob(['importScripts(origin + `/worker.js`)'], { type: 'text/javascript' })))",
  ],
  ['a service worker', "navigator.serviceWorker.register('/worker.js').then(() => {})"],
])('%s shares the store of its pages', async (_, spawn) => {
  const worker = `importScripts(origin + '/page.js'); start(); const sent = commit(2).then(flush);
    addEventListener('install', (event) => event.waitUntil(sent));`;
  const { site, page } = await visit({ respond: 401, files: { '/worker.js': worker } });
  await page.evaluate('start(); emit(1); shut()');
  site.respond = 200;
  await page.evaluate(spawn);
  await expectReceived(site, [1, 2]);
  expect(site.records[1].host).toBe('127.0.0.1');
});

const SERVER_SIDE = `
  import { createAuditor, defineTaxonomy, webhookOutput } from 'auditline/browser';
  const taxonomy = defineTaxonomy({ version: 1, categories: { ui: ['clicked'] }, events: { clicked: {} } });
  const make = (url) => createAuditor({ taxonomy, appName: 'shop', outputs: { web: webhookOutput({ url }) } });`;

test('under server-side rendering, import and construction print nothing and let the process end', async () => {
  const ended = await runScript(`${SERVER_SIDE} make('/audit'); await make('/audit').close();`);
  expect(ended).toMatchObject({ code: 0, stdout: '', stderr: '' });
});

test('an event emitted on the server to a relative url is reported, and nothing is dialled', async () => {
  const ended = await runScript(`${SERVER_SIDE}
    globalThis.fetch = () => console.log('dialled');
    const auditor = make('/audit');
    auditor.emit('clicked', {});
    await auditor.flush().catch((error) => console.log(error.message));`);
  expect(ended).toMatchObject({ code: 0, stdout: expect.stringMatching(/^The flush.*needs a page\.\n$/) });
});

test("plain http is allowed only for the page's own origin and for loopback", async () => {
  const { site, page } = await visit({ host: INSECURE_HOST });
  const urls = {
    [`http://${INSECURE_HOST}:${site.port}/a`]: true,
    'http://localhost:1/a': true,
    'http://127.0.0.2/a': true,
    'http://[::1]/a': true,
    [`http://${INSECURE_HOST}:1/a`]: false,
    '//elsewhere.test/a': false,
    'http://127.0.0.1.elsewhere.test/a': false,
  };
  // An output that no auditor opens sends nothing.
  const isAllowed = (url) => {
    try {
      return Boolean(auditline.webhookOutput({ url }));
    } catch (error) {
      return error.path === 'url' ? false : error.message;
    }
  };
  for (const [url, allowed] of Object.entries(urls))
    expect(await page.evaluate(isAllowed, url), url).toBe(allowed);
});

test('a bad option is refused by name', async () => {
  const { webhookOutput } = await import('auditline/browser');
  for (const bad of [{ partition: '' }, { partition: 7 }, { credentials: 'all' }, { tlsCa: 'ca.pem' }]) {
    expect(() => webhookOutput({ url: '/audit', ...bad })).toThrow(
      expect.objectContaining({ code: 'invalid_config', path: Object.keys(bad)[0] }),
    );
  }
});

const config = (block) => `{ version: 1, app_name: shop, host: web, outputs: { web: ${block} } }`;

test('loads YAML with partition and credentials, and a partition from code wins', async () => {
  const { context, page } = await visit();
  const other = await startReceiver({ cors: true });
  await context.addCookies([{ name: 'session', value: 's1', url: other.origin }]);
  const yaml = config(
    `{ type: webhook, webhook: { url: "${other.url}", partition: ann, credentials: include } }`,
  );
  await page.evaluate(async (config) => {
    globalThis.auditor = await auditline.loadAuditor({ taxonomy, config });
    emit(1);
    await shut();
    const loaded = await auditline.loadConfig({ taxonomy, config, partition: 'bob' });
    globalThis.auditor = auditline.createAuditor(loaded.options);
    emit(2);
    await shut();
  }, yaml);
  expect(
    other.requests.map(({ headers, lines }) => [headers['audit-partition'], headers.cookie, numbers(lines)]),
  ).toEqual([
    ['ann', 'session=s1', [1]],
    ['bob', 'session=s1', [2]],
  ]);
  expect(await page.evaluate('storeNames()')).toHaveLength(2);
});

test('a type or key that a browser cannot honour fails the load and says so', async () => {
  const { page } = await visit();
  const load = (block) =>
    page.evaluate(
      (config) => auditline.loadAuditor({ taxonomy, config }).catch(({ message }) => message),
      config(block),
    );
  expect(await load('{ type: file, file: { path: a.log } }')).toMatch(/not available in a browser/);
  expect(await load('{ type: loki, loki: { url: /push, tls_ca: ca.pem } }')).toMatch(/tls_ca.*only on Node/s);
});

test('a wrong CHROMIUM_PATH fails the tests with its name', () => {
  expect(() => findChromium({ CHROMIUM_PATH: import.meta.dirname })).toThrow(/CHROMIUM_PATH.*not a program/);
});
