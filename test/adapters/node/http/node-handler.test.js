import { once } from 'node:events';
import http from 'node:http';
import { gzipSync } from 'node:zlib';
import express from 'express';
import { expect, test } from 'vitest';
import { toNodeHandler } from '../../../../src/adapters/node/index.ts';
import { ingest, lineOf, NDJSON } from '../../../core/http/support.js';
import { serve } from '../../../support/serve.js';

const post = (url, body, headers) => fetch(url, { method: 'POST', body, headers: { ...NDJSON, ...headers } });

test('authenticate gets the peer’s address and what earlier middleware left on the request', async () => {
  const { handler, main } = ingest({
    authenticate: (_, { clientIp, context }) => ({ actor_id: context.incoming.user, source_ip: clientIp }),
  });
  const app = express().use((request, _, next) => next(void Object.assign(request, { user: 'ann' })));
  const origin = await serve(app.use('/audit', toNodeHandler(handler)));
  const response = await post(`${origin}/audit`, lineOf(1), { origin, 'x-forwarded-for': '203.0.113.9' });
  expect(await response.json()).toEqual({ accepted: 1, duplicates: 0, rejected: [] });
  expect(main.records).toMatchObject([{ actor_id: 'ann', source_ip: '127.0.0.1' }]);
});

test.each([
  ['json, which leaves NDJSON alone', express.json()],
  ['raw', express.raw({ type: '*/*' })],
  ['text', express.text({ type: '*/*' })],
])('a gzip body gets past express.%s', async (_, parser) => {
  const { handler, main } = ingest();
  const origin = await serve(express().use(parser, toNodeHandler(handler)));
  await post(origin, gzipSync(lineOf(1, { note: 'é' }) + lineOf(2)), { 'content-encoding': 'gzip' });
  expect(main.records).toMatchObject([{ note: 'é' }, {}]);
});

test('behind a parser that took the body, the page keeps its records and the log says why', async () => {
  const { handler, logs } = ingest();
  const origin = await serve(express().use(express.json({ type: '*/*' }), toNodeHandler(handler)));
  expect((await post(origin, lineOf(1))).status).toBe(500);
  expect(logs.error).toEqual([expect.stringContaining('mount ingest before the parser')]);
});

test('an oversize upload gets its 413 before it ends, and the connection stays usable', async () => {
  const origin = await serve(toNodeHandler(ingest({ maxBodyBytes: 1000 }).handler));
  const options = {
    method: 'POST',
    headers: NDJSON,
    agent: new http.Agent({ keepAlive: true, maxSockets: 1 }),
  };
  const first = http.request(origin, options);
  first.write('x'.repeat(2000));
  const [refused] = await once(first, 'response');
  await once(first.end('x'.repeat(5_000_000)), 'finish');
  refused.resume();
  const second = http.request(origin, options).end(lineOf(1));
  const [taken] = await once(second, 'response');
  expect([refused.statusCode, taken.statusCode, second.socket === first.socket]).toEqual([413, 200, true]);
});

test('an upload that is cut off records nothing', async () => {
  const { handler, main } = ingest();
  const mounted = toNodeHandler(handler);
  let handled;
  const origin = await serve((...args) => {
    handled = mounted(...args);
  });
  const request = http.request(origin, { method: 'POST', headers: NDJSON }).on('error', () => {});
  request.write(lineOf(1));
  await expect.poll(() => Boolean(handled)).toBe(true);
  request.destroy();
  await handled;
  expect(main.lines).toEqual([]);
});

test('a malformed Host gets 400, and a handler’s failure goes to Express', async () => {
  const app = express().use(toNodeHandler(() => Promise.reject(new Error('boom'))));
  const origin = await serve(
    app.use(({ message }, _request, response, _next) => response.status(502).send(message)),
  );
  const [malformed] = await once(http.get(origin, { headers: { host: 'a b' } }), 'response');
  expect([malformed.statusCode, await (await fetch(origin)).text()]).toEqual([400, 'boom']);
});
