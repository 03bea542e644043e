import { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadAuditor } from '../../src/adapters/node/index.ts';
import { startReceiver } from '../support/receiver.js';
import { tempDir } from '../support/temp.js';
import { readVectors } from '../support/vectors.js';

const { taxonomy, cases } = readVectors('config');

/** Counts attempts to connect, and lets none through: some cases name hosts that are not ours. */
function watchSockets() {
  const connect = vi.spyOn(Socket.prototype, 'connect').mockReturnThis();
  onTestFinished(() => connect.mockRestore());
  return connect;
}

test.each(cases.map((each) => [each.name, each]))('%s', async (_, { yaml, env, ok, mentions = [] }) => {
  const listener = await startReceiver();
  const sockets = watchSockets();
  const variables = { ...env, DIR: tempDir(), PORT: String(listener.port) };
  const outcome = await loadAuditor({ taxonomy, config: yaml, env: variables, logger: {} }).then(
    (auditor) => auditor.close(),
    (error) => error,
  );
  await setImmediate();
  expect([sockets.mock.calls.length, listener.connections]).toEqual([0, 0]);
  if (ok) {
    expect(outcome).toBeUndefined();
    return;
  }
  expect(outcome?.code).toMatch(/^(invalid_config|secret_failed)$/);
  for (const mention of mentions) expect(outcome.message).toContain(mention);
  expect(outcome).toMatchObject({
    file: 'outputs.yaml',
    line: expect.any(Number),
    column: expect.any(Number),
  });
});
