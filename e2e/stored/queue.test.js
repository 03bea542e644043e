import { expect, test } from 'vitest';
import { startReceiver } from '../../test/support/receiver.js';
import { startShop } from '../worker/support.js';
import { readFixture } from './support.js';

test('a Queue message of version 1 is forwarded unchanged, and acknowledged', async () => {
  const body = JSON.parse(readFixture('queue-message-v1.json'));
  const receiver = await startReceiver();
  const { miniflare } = await startShop(receiver, 'export default { queue: queueConsumer(webhook) };', {
    compatibilityFlags: ['service_binding_extra_handlers'],
  });
  const consumer = await miniflare.getWorker();
  const result = await consumer.queue('audit', [{ id: 'old', body, attempts: 1, timestamp: new Date() }]);

  expect([...result.explicitAcks]).toEqual(['old']);
  expect(receiver.lines).toEqual([body.records[0].line, body.records[1].line]);
  expect(receiver.requests[0].headers['content-type']).toBe('application/x-ndjson');
});
