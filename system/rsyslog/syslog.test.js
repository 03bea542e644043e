import { describe, expect, onTestFinished, test } from 'vitest';
import { cefFormatter, hmacSigner, syslogOutput, verifyRecord } from '../../src/adapters/node/index.ts';
import { createCertificates } from '../../src/testing/certs/index.ts';
import { KEY, shopAuditor } from '../../test/support/auditor.js';
import { startRsyslogd } from './rsyslogd.js';

const certificates = () => createCertificates({ after: onTestFinished });
const identity = ({ certPath, keyPath }) => ({ tlsCert: certPath, tlsKey: keyPath });

async function setUp(network, driver, { entry, ...options } = {}) {
  const made = driver && (await certificates());
  const server = await startRsyslogd({ udp: network === 'udp', tls: made?.server, driver });
  const tls = made && { tlsCa: made.caPath, ...identity(made.client) };
  const output = syslogOutput({ address: server.address, network, flushInterval: 10, ...tls, ...options });
  const parts = shopAuditor({ pid: 77, shutdownTimeout: 200, outputs: { siem: { output, ...entry } } });
  onTestFinished(() => parts.auditor.close().catch(() => {}));
  return { server, ...parts };
}

describe.each([
  ['TCP', 'tcp', undefined],
  ['UDP', 'udp', undefined],
  ['mTLS with GnuTLS', 'tcp+tls', 'gtls'],
  ['mTLS with OpenSSL', 'tcp+tls', 'ossl'],
])('rsyslogd over %s', (_, network, driver) => {
  test('reads each part of the header, and keeps a signed record so that it verifies', async () => {
    const key = { algorithm: 'HMAC-SHA-256', value: KEY };
    const signer = hmacSigner({ algorithm: key.algorithm, salt: { version: 'k1', value: KEY } });
    const options = { facility: 'authpriv', appName: 'front desk', entry: { signer } };
    const { server, auditor } = await setUp(network, driver, options);
    await auditor.commit('denied', { reason: '図書 "quoted"\n<13>1 forged' });

    await expect
      .poll(() => server.messages)
      .toEqual([
        {
          'syslogfacility-text': 'authpriv',
          'syslogseverity-text': 'err',
          timereported: '2027-02-03T04:05:06.700Z',
          hostname: 'web-1',
          'app-name': 'front_desk',
          procid: '77',
          msgid: 'front_desk',
          msg: expect.stringContaining('図書'),
        },
      ]);
    expect(verifyRecord(server.messages[0].msg, { k1: key })).toBe(true);
  });

  test('restarted mid-stream, gets what was emitted while it was down, once and in order', async () => {
    const { server, auditor, errors } = await setUp(network, driver, { maxRetries: 1 });
    const notes = [];
    function emit(count) {
      for (let index = 0; index < count; index++) {
        notes.push(`n${notes.length}`);
        auditor.emit('pinged', { note: notes.at(-1) });
      }
    }
    const allArrived = () => expect.poll(() => server.records.map(({ note }) => note)).toEqual(notes);

    emit(40);
    await allArrived();
    await server.stop();
    emit(40);
    await expect.poll(() => errors).toHaveLength(1);
    await server.start();
    emit(40);
    await allArrived();
    await auditor.close();
    expect(auditor.health().outputs.siem).toMatchObject({ delivered: 120, dropped: 0 });
  });
});

test.each([
  ['gtls', 'missing'],
  ['gtls', 'foreign'],
  ['ossl', 'missing'],
  ['ossl', 'foreign'],
])('when %s refuses a %s client certificate, nothing counts as delivered', async (driver, kind) => {
  const client = identity(kind === 'foreign' ? (await certificates()).client : {});
  const { server, auditor } = await setUp('tcp+tls', driver, { ...client, maxRetries: 1 });
  auditor.emit('pinged', {});
  await expect(auditor.flush()).rejects.toThrow('client certificate');
  expect(auditor.health().outputs.siem).toMatchObject({ delivered: 0, pending: 1 });
  expect(server.messages).toEqual([]);
});

test('ten thousand CEF records over TCP arrive one by one', async () => {
  const { server, auditor } = await setUp('tcp', undefined, { entry: { formatter: cefFormatter() } });
  const notes = Array.from({ length: 10_000 }, (_, index) => `n${index}`);
  for (const note of notes) auditor.emit('pinged', { note });
  await auditor.flush();
  await expect.poll(() => server.messages.length).toBe(notes.length);
  expect(server.messages.map(({ msg }) => /^CEF:0\|.* note=(n\d+)$/.exec(msg)?.[1])).toEqual(notes);
});
