import { createCertificates } from 'auditline/testing/certs';
import { expect, onTestFinished, test } from 'vitest';
import { startReceiver } from '../../test/support/receiver.js';
import { runScript } from '../support/child.js';

/** Runs `body` with an auditor whose interval is an hour: a script that waited for it would hang the test. */
async function run(receiver, body, { options = {}, output = 'webhookOutput(options)', env } = {}) {
  const given = {
    url: receiver?.url,
    allowInsecureHttp: true,
    allowPrivateRanges: true,
    flushInterval: '1h',
    ...options,
  };
  const { code, stdout, stderr } = await runScript(
    `import { writeSync } from 'node:fs';
    import { batchOutput, createAuditor, defineTaxonomy, webhookOutput } from 'auditline/node';
    const options = ${JSON.stringify(given)};
    const say = (value) => writeSync(1, JSON.stringify(value) + '\\n');
    const auditor = createAuditor({
      taxonomy: defineTaxonomy({ version: 1, categories: { shop: ['sale'] }, events: { sale: {} } }),
      appName: 'shop',
      outputs: { siem: ${output} },
      onError: (error, { lines }) => say({ lost: lines.length, reason: error.reason }),
    });
    const emit = (count = 1) => { while (count--) auditor.emit('sale', {}); };
    ${body}`,
    { env },
  );
  const said = stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  return { code, stderr, said, lost: said.reduce((sum, { lost = 0 }) => sum + lost, 0) };
}

const slowly = (ms) => () => new Promise((resolve) => setTimeout(resolve, ms));

test.each([
  ['just ends', 'emit(250)'],
  ['starts a flush and ends', 'emit(250); auditor.flush()'],
  ['awaits flush', 'emit(250); await auditor.flush(); process.exit()'],
  ['awaits commit', "emit(249); await auditor.commit('sale', {}); process.exit()"],
  ['awaits close', 'emit(250); await auditor.close(); process.exit()'],
  ['emits from beforeExit', "process.once('beforeExit', () => emit(250))"],
])('a script that %s delivers everything, through a retry, and exits', async (_, body) => {
  const receiver = await startReceiver({ respond: () => (receiver.requests.length === 1 ? 503 : 200) });
  receiver.server.keepAliveTimeout = 0;
  expect(await run(receiver, body)).toMatchObject({ code: 0, stderr: '', said: [] });
  expect(receiver.records).toHaveLength(250);
});

test('a script delivers over TLS, straight past the proxy that its environment names', async () => {
  const { server, caPath } = await createCertificates({ after: onTestFinished });
  const receiver = await startReceiver({ tls: server.serverOptions, respond: slowly(100) });
  const proxy = await startReceiver();
  const env = {
    NODE_USE_ENV_PROXY: '1',
    HTTPS_PROXY: proxy.origin,
    https_proxy: proxy.origin,
    NO_PROXY: '',
    no_proxy: '',
  };
  expect(await run(receiver, 'emit(150)', { options: { tlsCa: caPath }, env })).toMatchObject({
    code: 0,
    lost: 0,
  });
  expect([receiver.records.length, proxy.connections]).toEqual([150, 0]);
});

test('a script that ends lives on for as long as a slow receiver takes batches', async () => {
  const receiver = await startReceiver({ respond: slowly(300) });
  const options = { batchSize: 1, timeout: '5s' };
  expect(await run(receiver, 'emit(20)', { options })).toMatchObject({ code: 0, lost: 0 });
  expect(receiver.records).toHaveLength(20);
});

test("a script's batchOutput sends when it ends", async () => {
  const output = "batchOutput({ flushInterval: '1h', send: (lines) => say({ sent: lines.length }) })";
  expect(await run(undefined, 'emit(3)', { output })).toMatchObject({ code: 0, said: [{ sent: 3 }] });
});

test.each(['refuses connections', 'hangs'])(
  'with a full buffer and a receiver that %s, a script still ends, and reports every record',
  async (fault) => {
    const receiver = await startReceiver({ respond: 'hang' });
    if (fault !== 'hangs') await receiver.stop();
    // Trying each of these batches to its end would take hours.
    const result = await run(receiver, 'emit(10_003)', { options: { batchSize: 1, timeout: '2s' } });
    expect(result).toMatchObject({ code: 0, lost: 10_003 });
    expect(result.stderr).toMatch(/exited with \d+ record\(s\) unsent/);
  },
);

test('a beforeExit listener that always emits cannot keep the process alive', async () => {
  const receiver = await startReceiver();
  const body = "process.on('beforeExit', () => { emit(); say({ emitted: 1 }); })";
  const { code, said, lost } = await run(receiver, body);
  expect([code, lost]).toEqual([0, 1]);
  expect(receiver.records.length + lost).toBe(said.filter(({ emitted }) => emitted).length);
});

test.each([
  ['process.exit()', 'emit(3); process.exit(7)', 7, 3],
  ['an uncaught exception', "emit(3); throw new Error('boom')", 1, 3],
  ['an exit listener that emits', "process.on('exit', () => emit())", 0, 1],
])('after %s, what is only in memory is reported as dropped', async (_, body, code, lost) => {
  const receiver = await startReceiver();
  const result = await run(receiver, body);
  expect(result).toMatchObject({ code, said: [{ lost, reason: 'exit' }] });
  expect(result.stderr).toContain(`exited with ${lost} record(s) unsent`);
});

test('close leaves no listener on the process', async () => {
  const count =
    "say(['beforeExit', 'exit', 'SIGTERM', 'SIGINT'].map((name) => process.listenerCount(name)));";
  const { said } = await run(await startReceiver(), `${count} await auditor.close(); ${count}`);
  expect(said[0].map((before, index) => before - said[1][index])).toEqual([1, 1, 0, 0]);
  expect(said[0].slice(2)).toEqual([0, 0]);
});
