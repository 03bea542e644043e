import dns from 'node:dns';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { inspect } from 'node:util';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { lokiOutput, webhookOutput } from '../../../../src/adapters/node/index.ts';
import { guardedLookup } from '../../../../src/adapters/node/net/guarded-lookup.ts';
import { httpClient } from '../../../../src/adapters/node/net/http-client.ts';
import { loadTls } from '../../../../src/adapters/node/net/tls.ts';
import { auditTo, failureOf, inTurn, LOOPBACK } from '../../../core/delivery/support.js';
import { startReceiver } from '../../../support/receiver.js';

afterEach(() => vi.restoreAllMocks());

function clientOf(url, options) {
  const defaults = {
    tls: loadTls({}),
    allowPrivateRanges: true,
    headerTimeout: 60_000,
    maxReplyBytes: 10_000,
  };
  const client = httpClient({ url: new URL(url), ...defaults, ...options });
  onTestFinished(client.close);
  return (call) =>
    client.request({ method: 'GET', headers: {}, signal: new AbortController().signal, ...call });
}

/** A TCP server that is no HTTP server. Gives its address. */
async function startRaw(onData) {
  const server = createServer((socket) => {
    socket.on('error', () => {}).once('data', (data) => onData(socket, data));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

describe('the address guard', () => {
  test.each([
    ['127.0.0.1', webhookOutput],
    ['localhost', webhookOutput],
    ['[::ffff:127.0.0.1]', webhookOutput],
    ['2130706433', webhookOutput],
    ['localhost', lokiOutput],
  ])('blocks %s by default, before connecting', async (host, make) => {
    const receiver = await startReceiver();
    const url = `http://${host}:${receiver.port}/`;
    const error = await failureOf(make({ url, allowInsecureHttp: true, maxRetries: 1 }));
    expect(error).toMatchObject({
      code: 'delivery_failed',
      cause: { code: 'address_blocked', reason: 'loopback' },
    });
    expect(error.message).toContain('allow_private_ranges');
    expect(receiver.connections).toBe(0);
  });

  test('resolves a name once for each connection, and not before the first event', async () => {
    const lookup = vi.spyOn(dns, 'lookup');
    const receiver = await startReceiver({ respond: { headers: { connection: 'close' } } });
    const lookups = () => lookup.mock.calls.filter(([name]) => name === 'localhost').length;
    const audit = auditTo(webhookOutput({ url: `http://localhost:${receiver.port}/`, ...LOOPBACK }));
    await audit.flush();
    expect(lookups()).toBe(0);
    await audit.commit();
    await audit.commit();
    expect([lookups(), receiver.connections]).toEqual([2, 2]);
  });

  test('answers in both shapes, and refuses a name if any of its answers is bad', () => {
    const found = [{ address: '127.0.0.1', family: 4 }];
    vi.spyOn(dns, 'lookup').mockImplementation((_name, _options, done) => done(null, [...found]));
    const done = vi.fn();
    guardedLookup(true)('localhost', {}, done);
    guardedLookup(true)('localhost', { all: true }, done);
    expect(done.mock.calls).toEqual([
      [null, '127.0.0.1', 4],
      [null, found],
    ]);
    found.push({ address: 'no address', family: 4 });
    guardedLookup(true)('localhost', {}, done);
    expect(done.mock.lastCall[0]).toMatchObject({ code: 'address_blocked' });
  });
});

describe("an output's connections", () => {
  test('one serves many batches, and close ends it', async () => {
    const receiver = await startReceiver({ respond: { body: 'ok' } });
    receiver.server.keepAliveTimeout = 0;
    const audit = auditTo(webhookOutput({ url: receiver.url, ...LOOPBACK, batchSize: 1 }));
    audit.emit(30);
    await audit.close();
    expect([receiver.requests.length, receiver.connections]).toEqual([30, 1]);
    expect(receiver.requests[0].headers['user-agent']).toBe('auditline');
    await expect.poll(() => receiver.openConnections, { timeout: 20_000 }).toBe(0);
  });

  test('one that the receiver closed while idle costs no retry', async () => {
    const receiver = await startReceiver();
    const retry = vi.fn();
    const audit = auditTo(webhookOutput({ url: receiver.url, ...LOOPBACK }), {
      outputMetrics: () => ({ retry }),
    });
    await audit.commit();
    await new Promise(setImmediate);
    receiver.requests[0].socket.destroy();
    await audit.commit();
    expect([receiver.records.length, receiver.connections, retry.mock.calls]).toEqual([2, 2, []]);
  });

  test('none is opened again after close has cut one', async () => {
    const receiver = await startReceiver({ respond: inTurn(200, 'hang') });
    const audit = auditTo(webhookOutput({ url: receiver.url, ...LOOPBACK, batchSize: 1 }), {
      shutdownTimeout: 1,
    });
    audit.emit(2);
    await expect.poll(() => receiver.requests.length).toBe(2);
    await expect(audit.close()).rejects.toMatchObject({ counts: { siem: 1 } });
    await expect.poll(() => receiver.openConnections).toBe(0);
    expect(receiver.connections).toBe(1);
  });

  test('headers must come within half the timeout', async () => {
    const receiver = await startReceiver({ respond: 'hang' });
    const timers = vi.spyOn(globalThis, 'setTimeout');
    auditTo(webhookOutput({ url: receiver.url, ...LOOPBACK, timeout: 246_000, batchSize: 1 })).emit();
    await expect.poll(() => timers.mock.calls.map(([, ms]) => ms)).toContain(123_000);
  });
});

describe('the client', () => {
  test('gets a path, and outside the background uses a new connection each time', async () => {
    const receiver = await startReceiver({ respond: ({ url }) => ({ body: url }) });
    const get = clientOf(receiver.url);
    expect(await get({ path: '/v1/a?b' })).toMatchObject({
      status: 200,
      body: Buffer.from('/v1/a?b'),
      complete: true,
    });
    await get();
    expect(receiver.connections).toBe(2);
  });

  test.each([
    [200, 10_000, 10_000, true],
    [200, 10_001, 10_000, false],
    [302, 5000, 4096, false],
  ])('of a %d with %d bytes it reads %d', async (status, size, read, complete) => {
    const receiver = await startReceiver({ respond: { status, body: 'x'.repeat(size) } });
    const reply = await clientOf(receiver.url)();
    expect([reply.status, reply.body.length, reply.complete]).toEqual([status, read, complete]);
  });

  test('a body that breaks off is marked incomplete', async () => {
    const address = await startRaw((socket) => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nabc'));
    expect(await clientOf(`http://${address}`)()).toMatchObject({ status: 200, complete: false });
  });

  test('takes an answer that comes before the body was read', async () => {
    const address = await startRaw((socket) =>
      socket.pause().write('HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\n\r\n'),
    );
    const reply = await clientOf(`http://${address}`)({ method: 'POST', body: Buffer.alloc(20_000_000) });
    expect(reply.status).toBe(413);
  });

  test.each([
    ['https', { handshakeTimeout: 50 }, 'did not connect within 50 ms'],
    ['http', { headerTimeout: 50 }, 'did not answer within 50 ms'],
  ])('gives up on a silent %s server', async (scheme, limits, message) => {
    const address = await startRaw(() => {});
    await expect(clientOf(`${scheme}://${address}`, limits)()).rejects.toMatchObject({
      reason: 'timeout',
      message: expect.stringContaining(message),
    });
  });

  test.each([
    ['an echo', (socket, data) => socket.end(data)],
    [
      'a switch of protocols',
      (socket) => socket.write('HTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n'),
    ],
  ])('fails on %s, and keeps none of it', async (_, onData) => {
    const get = clientOf(`http://${await startRaw(onData)}/SECRET`);
    const error = await get().catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'delivery_failed', reason: 'network' });
    expect(inspect(error, { depth: 9 })).not.toMatch(/SECRET|Buffer/);
  });
});
