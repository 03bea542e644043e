import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { deferred } from '../../test/support/auditor.js';
import { startReceiver } from '../../test/support/receiver.js';
import { startWorker } from '../support/workerd.js';
import { gzipBomb, lineOf, NDJSON, TAXONOMY } from './support.js';

const SOURCE = `
  import { auditFetch, createIngestHandler, defineTaxonomy, webhookOutput, withAudit } from 'auditline/worker';
  const taxonomy = defineTaxonomy(${JSON.stringify(TAXONOMY)});
  const ingest = createIngestHandler({
    accept: ['ui'],
    authenticate: (request, { clientIp }) => ({ actor_id: 'ann', source_ip: clientIp }),
  });
  const app = auditFetch(
    {
      auditor: (request, env, ctx, auditor) => auditor,
      build: (hints, { clientIp, status }) => ({ type: 'role_granted', fields: { source_ip: clientIp, outcome: String(status) } }),
    },
    async (request) => {
      if (request.method === 'DELETE') throw new Error('boom');
      const [client, server] = Object.values(new WebSocketPair());
      server.accept();
      server.send('hello');
      return new Response(null, { status: 101, webSocket: client });
    },
  );
  const output = (url) => webhookOutput({ url, allowInsecureHttp: true });
  export default withAudit(
    (env) => ({ taxonomy, appName: 'edge', outputs: { first: output(env.FIRST), second: output(env.SECOND) } }),
    { fetch: (request, ...rest) => (request.method === 'POST' ? ingest(request, { auditor: rest[2] }) : app(request, ...rest)) },
  );`;

async function start() {
  const [first, second] = [await startReceiver(), await startReceiver()];
  const worker = await startWorker(SOURCE, { bindings: { FIRST: first.url, SECOND: second.url } });
  onTestFinished(worker.dispose);
  async function post(body, headers) {
    const response = await fetch(worker.url, { method: 'POST', body, headers: { ...NDJSON, ...headers } });
    return { status: response.status, ...(await response.json()) };
  }
  return { first, second, worker, post };
}

test('copies that reach separate invocations together give one record', async () => {
  const { first, second, worker, post } = await start();
  const gate = deferred();
  first.respond = () => gate.promise;
  const line = lineOf().replace('{', '{"serial":-9223372036854775807,');
  const replies = [post(line), post(line), post(line)];
  await expect.poll(() => second.lines.length).toBe(1);
  gate.resolve();
  const counts = (await Promise.all(replies)).map(({ accepted, duplicates }) => `${accepted}/${duplicates}`);
  expect(counts.sort()).toEqual(['0/1', '0/1', '1/0']);
  expect(first.lines).toEqual([expect.stringContaining('"serial":-9223372036854775807')]);
  expect(second.records).toMatchObject([{ actor_id: 'ann', source_ip: '127.0.0.1', _origin: 'page' }]);
  expect(worker.printed()).toBe('');
});

test('after one of two outputs failed, a later invocation sends only to that one', async () => {
  const { first, second, post } = await start();
  const line = lineOf();
  second.respond = 401;
  expect((await post(line)).status).toBe(503);
  second.respond = 200;
  expect(await post(line)).toMatchObject({ status: 200, accepted: 1 });
  expect([first.lines.length, second.lines.length]).toEqual([1, 1]);
});

test('a gzip bomb is refused, and an honest gzip body after it is taken', async () => {
  const { first, post } = await start();
  const gzip = { 'content-encoding': 'gzip' };
  expect((await post(gzipBomb(), gzip)).status).toBe(413);
  const honest = gzipSync(Array.from({ length: 1000 }, () => lineOf()).join(''));
  expect((await post(honest.subarray(0, -20), gzip)).status).toBe(400);
  expect([(await post(honest, gzip)).accepted, first.lines.length]).toEqual([1000, 1000]);
});

test('the middleware lets a WebSocket through, records an exception, and believes Cloudflare’s address', async () => {
  const { first, worker } = await start();
  const headers = { 'cf-connecting-ip': '192.0.2.7', 'x-forwarded-for': '203.0.113.9' };
  const { webSocket } = await worker.fetch('/', { headers: { ...headers, upgrade: 'websocket' } });
  const greeted = new Promise((resolve) => webSocket.addEventListener('message', resolve));
  webSocket.accept();
  expect((await greeted).data).toBe('hello');
  await expect.poll(() => first.records).toMatchObject([{ outcome: '101', source_ip: '192.0.2.7' }]);
  webSocket.close();
  expect((await fetch(worker.url, { method: 'DELETE' })).status).toBe(500);
  await expect.poll(() => first.records.at(1)).toMatchObject({ outcome: '500' });
});
