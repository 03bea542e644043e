import { expect, test } from 'vitest';
import { startReceiver } from '../../test/support/receiver.js';
import { numbers, startShop, withQueue } from './support.js';

const LOAD = 'loadAuditor({ taxonomy, config: env.CONFIG, env, ctx })';
const webhookWith = (keys) =>
  `{ type: webhook, webhook: { url: "\${URL}", allow_insecure_http: true, ${keys} } }`;

function startLoading(receiver, output, load = LOAD) {
  return startShop(
    receiver,
    `export default {
       ...reportingErrors(withAudit(async (env, ctx) => ${load}, emitting)),
       queue: queueConsumer((env) => webhook(env, { headers: { via: 'queue' } })),
     };`,
    {
      ...withQueue(),
      bindings: { CONFIG: `version: 1\napp_name: shop\nhost: edge\noutputs:\n  siem: ${output}\n` },
    },
  );
}

test.each([LOAD, `createAuditor((await ${LOAD.replace('loadAuditor', 'loadConfig')}).options)`])(
  '%s reads its variables from the Worker’s env',
  async (load) => {
    const receiver = await startReceiver();
    await (await startLoading(receiver, webhookWith(''), load)).text('/1');
    await expect
      .poll(() => receiver.records)
      .toMatchObject([{ host: 'edge', _event_id: expect.any(String) }]);
  },
);

test.each([
  ['fallback_queue', webhookWith('fallback_queue: QUEUE, deadline: 3s, timeout: 1h')],
  ['type: queue', '{ type: queue, queue: { binding: QUEUE, batch_size: 1 } }'],
])('%s reaches a Queue by the name of its binding', async (_, output) => {
  const receiver = await startReceiver({ respond: ({ headers }) => (headers.via ? 200 : 'hang') });
  await (await startLoading(receiver, output)).text('/2');
  await expect.poll(() => numbers(receiver)).toEqual([0, 1]);
});

test.each([
  [webhookWith('fallback_queue: URL'), /outputs\.yaml:5:\d+.*fallback_queue.*Queue producer binding/s],
  ['{ type: queue, queue: { binding: OTHER } }', /queue\.binding.*Queue producer binding/s],
  [webhookWith('deadline: 1ms'), /deadline.*must be a duration/s],
  [webhookWith('tls_ca: ca.pem'), /only on Node/],
  ['{ type: file, file: { path: audit.log } }', /not available on Workers/],
])('%s is refused with the reason', async (output, message) => {
  const worker = await startLoading(await startReceiver(), output);
  expect(await worker.json('/1')).toEqual({
    code: 'invalid_config',
    message: expect.stringMatching(message),
  });
});
