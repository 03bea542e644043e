import { gzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { createAuditor } from '../../../src/core/index.ts';
import { shopAuditor, thrownBy } from '../../support/auditor.js';
import { ENDPOINT, ingest, lineOf, ok } from './support.js';

const APP = 'https://app.example';
const GZIP = { 'content-encoding': 'gzip' };

test.each([
  [{ 'sec-fetch-site': 'same-origin', 'content-type': 'text/plain' }, 200],
  [{ origin: 'https://shop.example' }, 200],
  [{ origin: APP, 'sec-fetch-site': 'cross-site' }, 200],
  [{ 'content-type': 'Application/X-NDJSON; charset=utf-8' }, 200],
  [{ origin: 'https://app.example.evil.test' }, 403],
  [{ origin: 'http://shop.example' }, 403],
  [{ origin: 'https://blog.shop.example', 'sec-fetch-site': 'same-site' }, 403],
  [{ origin: 'null' }, 403],
  [{ 'sec-fetch-site': 'cross-site' }, 403],
  [{ 'content-type': 'text/plain; application/x-ndjson' }, 403],
])('a request with %j gets %i, and a refused one never reaches authenticate', async (headers, status) => {
  const authenticate = vi.fn(() => ({}));
  const reply = await ingest({ origins: [APP], authenticate }).post(lineOf(1), headers);
  expect([reply.status, authenticate.mock.calls.length]).toEqual([status, status === 200 ? 1 : 0]);
});

test('only a listed origin gets past a preflight, and it can read a refusal too', async () => {
  const { handler } = ingest({ origins: [APP], authenticate: () => null });
  const ask = async (method, origin) => {
    const headers = { origin, 'access-control-request-headers': 'audit-partition' };
    const response = await handler(new Request(ENDPOINT, { method, headers }));
    return [response.status, Object.fromEntries(response.headers)];
  };
  const allowed = { 'access-control-allow-origin': APP, 'access-control-allow-credentials': 'true' };
  expect(await ask('OPTIONS', APP)).toMatchObject([
    204,
    { ...allowed, 'access-control-allow-headers': 'audit-partition' },
  ]);
  expect(await ask('POST', APP)).toMatchObject([401, allowed]);
  expect(await ask('GET', APP)).toMatchObject([405, { allow: 'POST, OPTIONS' }]);
  const [status, headers] = await ask('OPTIONS', 'https://other.example');
  expect([status, headers['access-control-allow-origin']]).toEqual([403, undefined]);
});

test.each([
  ['zo%C3%AB', 200],
  ['ann', 409],
  ['%zz', 409],
])('for zoë, the partition %s gets %i', async (partition, status) => {
  const { post, main } = ingest({ authenticate: () => ({ actor_id: 'zoë' }) });
  expect((await post(lineOf(1), { 'audit-partition': partition })).status).toBe(status);
  expect(main.lines.length).toBe(status === 200 ? 1 : 0);
});

test.each([
  ['throws', () => Promise.reject(new Error('token=hunter2')), 503, 'authenticate threw'],
  ['returns true', () => true, 500, 'must return an object'],
  ['misspells a field', () => ({ actorId: 'ann' }), 500, '"actorId", which no event has'],
  ['gives a number for an id', () => ({ actor_id: 7 }), 500, 'wrong type'],
])(
  'when authenticate %s, the page keeps its records and only the log says why',
  async (_, authenticate, status, why) => {
    const { post, logs, main } = ingest({ authenticate });
    const reply = await post(lineOf(1));
    expect([reply.status, logs.error, main.lines]).toEqual([status, [expect.stringContaining(why)], []]);
    expect(reply.error + logs.error).not.toContain('hunter2');
    expect(reply.error).not.toContain(why);
  },
);

test('the limits hold to the byte and the line, before and after gunzip', async () => {
  const body = lineOf(1) + lineOf(2);
  const { post, main } = ingest({ maxBodyBytes: body.length, maxLines: 2 });
  for (const [tooMuch, headers] of [
    [` ${body}`],
    [gzipSync(` ${body}`), GZIP],
    ['\n\nx'],
    ['', { 'content-length': '9999' }],
  ]) {
    expect((await post(tooMuch, headers)).status).toBe(413);
  }
  expect(main.lines).toEqual([]);
  expect([await post(body), await post(gzipSync(body), GZIP)]).toEqual([ok(2), ok(0, 2)]);
});

test('an endless body is cancelled at the limit', async () => {
  let sent = 0;
  const cancel = vi.fn();
  const pull = (controller) => {
    sent += 65_536;
    controller.enqueue(new Uint8Array(65_536));
  };
  expect((await ingest().post(new ReadableStream({ pull, cancel }))).status).toBe(413);
  expect(sent).toBeLessThan(11 * 2 ** 20);
  expect(cancel).toHaveBeenCalled();
});

test('a large gzip body is read whole; a damaged one, or another encoding, is refused', async () => {
  const { post } = ingest();
  const zipped = gzipSync(
    Array.from({ length: 2000 }, (_, n) => lineOf(n, { note: crypto.randomUUID() })).join(''),
  );
  expect((await post(zipped.subarray(0, -9), GZIP)).status).toBe(400);
  expect((await post('plain', GZIP)).status).toBe(400);
  expect((await post(zipped, { 'content-encoding': 'br' })).status).toBe(415);
  expect(await post(zipped, GZIP)).toEqual(ok(2000));
});

test('a closed auditor gives 503, and a disabled one takes everything', async () => {
  const { post, auditor } = ingest();
  await auditor.close();
  expect((await post(lineOf(1))).status).toBe(503);
  expect(await ingest({ auditor: createAuditor({ enabled: false, outputs: {} }) }).post(lineOf(1))).toEqual(
    ok(1),
  );
});

test.each([
  [{ authenticate: undefined }, 'authenticate'],
  [{ accept: [] }, 'accept'],
  [{ accept: ['payed'] }, 'accept'],
  ...['*', 'null', 'https://*.example', `${APP}/`, `${APP}:443`].map((origin) => [
    { origins: [origin] },
    'origins',
  ]),
  [{ maxBodyBytes: 2 ** 24 }, 'maxBodyBytes'],
  [{ maxLines: 10_001 }, 'maxLines'],
  [{ seen: { claim() {} } }, 'seen'],
  [{ auditor: shopAuditor().auditor.with({}) }, 'auditor'],
  [{ origin: APP }, 'origin'],
])('a bad option fails at set-up (%#)', (bad, path) => {
  expect(thrownBy(() => ingest(bad))).toMatchObject({ code: 'invalid_config', path });
});
