import { expect, test } from 'vitest';
import { startReceiver } from '../../test/support/receiver.js';
import { holdAnswers, numbers, sorted, startShop, upTo } from './support.js';

const audited = (handlers) =>
  `export default withAudit((env) => options({ siem: webhook(env) }), ${handlers});`;

test('the response returns before a slow receiver answers, and the invocation lives until it does', async () => {
  const receiver = await startReceiver();
  const release = holdAnswers(receiver);
  const worker = await startShop(
    receiver,
    `const metrics = { delivery: (_, status) => console.log('END', JSON.stringify(status)) };
     export default withAudit((env) => options({ siem: webhook(env) }, { metrics }), emitting);`,
  );
  expect(await worker.text('/1')).toBe('ok');
  await expect.poll(() => receiver.requests.length).toBe(1);
  expect(worker.logged('END')).toEqual([]);
  release();
  await expect.poll(() => worker.logged('END')).toEqual(['success']);
  expect(receiver.records).toMatchObject([
    { app_name: 'shop', host: 'worker', _event_id: expect.stringMatching(/^[\da-f]{8}-[\da-f]{4}-7/) },
  ]);
});

test('100 concurrent requests each deliver their own events, in one request', async () => {
  const receiver = await startReceiver();
  const worker = await startShop(
    receiver,
    audited(`{
      async fetch(request, env, ctx, auditor) {
        auditor.emit('paid', { n: numberIn(request) });
        await scheduler.wait(20);
        auditor.emit('paid', { n: numberIn(request) });
        return new Response('ok');
      },
    }`),
  );
  await Promise.all(upTo(100).map((n) => worker.text(`/${n}`)));
  await expect.poll(() => receiver.records.length).toBe(200);
  expect(receiver.requests.map(numbers).sort(([a], [b]) => a - b)).toEqual(upTo(100).map((n) => [n, n]));
  expect(new Set(receiver.records.map((record) => record._event_id)).size).toBe(200);
  expect(worker.printed()).toBe('');
});

test('events go out when the handler throws, and the error is still the platform’s to see', async () => {
  const receiver = await startReceiver();
  const worker = await startShop(
    receiver,
    audited(
      `{ fetch(request, env, ctx, auditor) { emitMany(auditor, 2); throw new Error('out of stock'); } }`,
    ),
  );
  const response = await worker.fetch('/');
  expect([response.status, await response.text()]).toEqual([500, expect.stringContaining('out of stock')]);
  await expect.poll(() => numbers(receiver)).toEqual([0, 1]);
});

test('an event from a stream goes out after the handler has returned', async () => {
  const receiver = await startReceiver();
  const worker = await startShop(
    receiver,
    audited(`{
      fetch(request, env, ctx, auditor) {
        auditor.emit('paid', { n: 0 });
        return new Response(new ReadableStream({
          async pull(controller) {
            while (!auditor.health().outputs.siem.delivered) await scheduler.wait(10);
            auditor.emit('paid', { n: 1 });
            controller.enqueue(new TextEncoder().encode('end'));
            controller.close();
          },
        }));
      },
    }`),
  );
  expect(await worker.text('/')).toBe('end');
  await expect.poll(() => receiver.requests.map(numbers)).toEqual([[0], [1]]);
});

test('scheduled, queue and any other handler get an auditor, and keep their this', async () => {
  const receiver = await startReceiver();
  const worker = await startShop(
    receiver,
    `const worker = withAudit((env) => options({ siem: webhook(env) }), {
       scheduled: (run, env, ctx, auditor) => auditor.emit('paid', { note: run.cron }),
       queue: (batch, env, ctx, auditor) => auditor.emit('paid', { note: batch.queue }),
       email(message, env, ctx, auditor) { this.scheduled({ cron: message.to }, env, ctx, auditor); },
     });
     const fetch = (request, env, ctx) => worker.email({ to: 'desk' }, env, ctx).then(() => new Response());
     export default { ...worker, fetch };`,
    { compatibilityFlags: ['service_binding_extra_handlers'] },
  );
  const handlers = await worker.miniflare.getWorker();
  await handlers.scheduled({ cron: '0 * * * *' });
  await handlers.queue('jobs', [{ id: 'a', timestamp: new Date(), attempts: 1, body: 1 }]);
  await worker.text('/');
  await expect
    .poll(() => receiver.records.map(({ note }) => note).sort())
    .toEqual(['0 * * * *', 'desk', 'jobs']);
});

test.each([
  ['is async', 'async (env) => { await scheduler.wait(1); return options({ siem: webhook(env) }); }'],
  ['makes the auditor', '(env, ctx) => createAuditor(options({ siem: webhook(env) }, { ctx }))'],
  ['makes the auditor without ctx', '(env) => createAuditor(options({ siem: webhook(env) }))'],
])('events go out with a factory that %s', async (_, factory) => {
  const receiver = await startReceiver();
  const worker = await startShop(receiver, `export default withAudit(${factory}, emitting);`);
  await worker.text('/2');
  await expect.poll(() => numbers(receiver)).toEqual([0, 1]);
});

test.each([
  ['options', 'given'],
  ['an auditor', 'createAuditor(given)'],
])('a chain in %s is refused before the handler runs', async (_, result) => {
  const worker = await startShop(
    await startReceiver(),
    `const salt = { version: 'k1', value: 'a key of sixteen bytes' };
     export default reportingErrors(withAudit((env) => {
       const signer = hmacSigner({ algorithm: 'HMAC-SHA-256', salt, chain: true });
       const given = options({ siem: { output: webhook(env), signer } });
       return ${result};
     }, emitting));`,
  );
  expect(await worker.json('/1')).toEqual({
    code: 'invalid_config',
    message: expect.stringMatching(/chain.*across invocations/),
  });
});

test.each([
  ['an output', 'options({ siem: (shared ??= webhook(env)) })', /"siem".*make a new one/],
  [
    'a fallback',
    'options({ siem: webhook(env, { fallback: (shared ??= webhook(env)) }) })',
    /make a new one/,
  ],
  [
    'an auditor',
    '(shared ??= createAuditor(options({ siem: webhook(env) })))',
    /new one for each invocation/,
  ],
])('%s shared between invocations fails the second and costs the first nothing', async (_, made, message) => {
  const receiver = await startReceiver();
  const worker = await startShop(
    receiver,
    `let shared, invocations = 0;
     export default reportingErrors(withAudit((env) => { invocations++; return ${made}; }, {
       async fetch(request, env, ctx, auditor) {
         auditor.emit('paid', { n: 0 });
         console.log('BEGUN', 1);
         while (invocations < 2) await scheduler.wait(10);
         auditor.emit('paid', { n: 1 });
         return new Response('ok');
       },
     }));`,
  );
  const first = worker.text('/');
  await expect.poll(() => worker.logged('BEGUN')).toEqual([1]);
  expect(await worker.json('/')).toEqual({ code: 'invalid_config', message: expect.stringMatching(message) });
  expect(await first).toBe('ok');
  await expect.poll(() => sorted(numbers(receiver))).toEqual([0, 1]);
  expect(worker.losses()).toEqual([]);
});
