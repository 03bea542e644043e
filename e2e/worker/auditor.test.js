import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startReceiver } from '../../test/support/receiver.js';
import { holdAnswers, numbers, sorted, startShop, upTo } from './support.js';

const handling = (body) => `export default { async fetch(request, env, ctx) { ${body} } };`;

test('with ctx and no flush, events go out together, however long the flush interval', async () => {
  const receiver = await startReceiver();
  const worker = await startShop(
    receiver,
    handling(`
      const auditor = createAuditor(options({ siem: webhook(env, { flushInterval: '1h' }) }, { ctx }));
      for (let n = 0; n < 3; n++) {
        auditor.emit('paid', { n });
        await scheduler.wait(10);
      }
      return new Response('ok');`),
  );
  await worker.text('/');
  await expect.poll(() => receiver.requests.map(numbers)).toEqual([[0, 1, 2]]);
});

test('waitUntil is called on its object, and one that throws does not make emit throw', async () => {
  const receiver = await startReceiver();
  const worker = await startShop(
    receiver,
    handling(`
      const scope = { held: [], waitUntil(work) { this.held.push(work); throw new Error('too late'); } };
      const auditor = createAuditor(options({ siem: webhook(env, { flushInterval: 1 }) }, { ctx: scope }));
      emitMany(auditor, 1);
      await Promise.all(scope.held);
      return Response.json(auditor.health().outputs.siem);`),
  );
  expect(await worker.json('/')).toMatchObject({ delivered: 1, pending: 0 });
});

test('without ctx, an awaited flush means that the receiver has everything', async () => {
  const receiver = await startReceiver();
  const worker = await startShop(
    receiver,
    handling(`
      const auditor = createAuditor(options({ siem: webhook(env) }));
      emitMany(auditor, 250);
      await auditor.flush();
      return new Response('ok');`),
  );
  await worker.text('/');
  expect(numbers(receiver)).toEqual(upTo(250));
  expect(receiver.requests).toHaveLength(3);
});

test('a second flush in waitUntil waits for the request of the first', async () => {
  const receiver = await startReceiver();
  const release = holdAnswers(receiver);
  const worker = await startShop(
    receiver,
    handling(`
      const auditor = createAuditor(options({ siem: webhook(env) }));
      emitMany(auditor, 2);
      auditor.flush();
      await scheduler.wait(1);
      ctx.waitUntil(auditor.flush().then(() => console.log('BOOKS', JSON.stringify(auditor.health()))));
      return new Response('ok');`),
  );
  await worker.text('/');
  await expect.poll(() => receiver.requests.length).toBe(1);
  release();
  await expect.poll(() => worker.logged('BOOKS')).toMatchObject([{ outputs: { siem: { delivered: 2 } } }]);
  expect(receiver.requests).toHaveLength(1);
});

test('importing and constructing at global scope does nothing that is forbidden there', async () => {
  const receiver = await startReceiver();
  const worker = await startShop(
    receiver,
    `const plain = { url: '${receiver.url}', allowInsecureHttp: true };
     const fallback = queueOutput({ queue: { send: async () => {} } });
     const signer = hmacSigner({ algorithm: 'HMAC-SHA-256', salt: { version: 'k1', value: 'k'.repeat(16) } });
     createAuditor(options({ loki: lokiOutput(plain) }));
     queueConsumer(webhook);
     const auditor = createAuditor(options({ siem: { output: webhookOutput({ ...plain, fallback }), signer } }));
     ${handling(`return Response.json(await auditor.commit('paid', { n: 1 }));`)}`,
  );
  expect(await worker.json('/')).toEqual(['siem']);
  expect(Date.parse(receiver.records[0].timestamp)).toBeGreaterThan(Date.UTC(2020));
  expect(worker.printed()).toBe('');
});

test.each([
  ['await commit', `await auditor.commit('paid', fields)`],
  ['await flush', `auditor.emit('paid', fields); await auditor.flush()`],
  ['flush in waitUntil', `auditor.emit('paid', fields); ctx.waitUntil(auditor.flush())`],
])('concurrent requests that share a module-level auditor and %s neither hang nor warn', async (_, work) => {
  const receiver = await startReceiver({ respond: () => setTimeout(30) });
  const worker = await startShop(
    receiver,
    `const auditor = createAuditor(options({ siem: webhook({ URL: '${receiver.url}' }) }));
     ${handling(`const fields = { n: numberIn(request) }; ${work}; return new Response('ok');`)}`,
  );
  // Staggered, so that requests end while others are under way.
  const answers = upTo(30).map((n) => setTimeout(n * 10).then(() => worker.text(`/${n}`)));
  expect(await Promise.all(answers)).toEqual(Array(30).fill('ok'));
  await expect.poll(() => sorted(numbers(receiver))).toEqual(upTo(30));
  expect(worker.printed()).toBe('');
});

test('what a request left in a module-level auditor without flushing is sent by a later one', async () => {
  const receiver = await startReceiver();
  const worker = await startShop(
    receiver,
    `const auditor = createAuditor(options({ siem: webhook({ URL: '${receiver.url}' }, { deadline: '2s' }) }));
     ${handling(`
       const n = numberIn(request);
       if (n) await scheduler.wait(4100);
       auditor.emit('paid', { n });
       if (n) await auditor.flush();
       return Response.json(auditor.health().outputs.siem);`)}`,
  );
  expect(await worker.json('/0')).toMatchObject({ pending: 1 });
  expect(await worker.json('/1')).toMatchObject({ delivered: 2, pending: 0 });
  expect(numbers(receiver)).toEqual([0, 1]);
});

test('a Durable Object holds one auditor, and each commit has the whole deadline', async () => {
  const receiver = await startReceiver();
  const worker = await startShop(
    receiver,
    `export class Till {
       constructor(state, env) {
         this.auditor = createAuditor(options({ siem: webhook(env, { deadline: '3s' }) }));
         this.born = Date.now();
       }
       async fetch(request) {
         if (numberIn(request)) await scheduler.wait(Math.max(0, this.born + 3100 - Date.now()));
         return Response.json(await this.auditor.commit('paid', { n: numberIn(request) }));
       }
     }
     export default { fetch: (request, env) => env.TILL.get(env.TILL.idFromName('one')).fetch(request) };`,
    { durableObjects: { TILL: 'Till' } },
  );
  expect(await worker.json('/0')).toEqual(['siem']);
  receiver.respond = () => (receiver.requests.length === 2 ? 503 : 200);
  expect(await Promise.all([1, 2, 3].map((n) => worker.json(`/${n}`)))).toEqual(Array(3).fill(['siem']));
  expect(sorted(numbers(receiver))).toEqual([0, 1, 2, 3]);
  expect(worker.printed()).toBe('');
});
