import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import * as node from '../../../src/adapters/node/index.ts';
import * as core from '../../../src/core/index.ts';
import { startReceiver } from '../../support/receiver.js';
import { auditTo, inTurn, LOOPBACK, numbersOf, range } from './support.js';

const scenario = fc.record({
  bufferSize: fc.integer({ min: 1, max: 30 }),
  batchSize: fc.integer({ min: 1, max: 8 }),
  answers: fc.array(fc.constantFrom(200, 200, 204, 302, 400, 413, 413, 429, 503, 'reset'), { maxLength: 10 }),
  steps: fc.array(
    fc.oneof(fc.integer({ min: 1, max: 12 }), fc.constantFrom('flush', 'commit', 'wait', 'turn')),
    {
      minLength: 3,
      maxLength: 14,
    },
  ),
  /** A rushed close may cut off a request that the receiver then accepts. */
  rushed: fc.boolean(),
});

async function play(webhookOutput, { bufferSize, batchSize, answers, steps, rushed }) {
  const receiver = await startReceiver({ respond: inTurn(...answers) });
  const options = { url: receiver.url, ...LOOPBACK, bufferSize, batchSize, maxRetries: 1, flushInterval: 3 };
  const audit = auditTo(webhookOutput(options), rushed ? { shutdownTimeout: 1 } : {});
  const seen = () => numbersOf(receiver.lines);
  const checks = [];
  const outcomeOf = (work, check) =>
    checks.push(
      work.then(
        () => check(true),
        () => check(false),
      ),
    );

  for (const step of steps) {
    const before = audit.books().accepted;
    if (step === 'turn') await setImmediate();
    else if (step === 'wait') await Promise.all(checks);
    else if (step === 'commit')
      outcomeOf(audit.commit(), (ok) => (ok ? seen() : audit.lost).includes(before));
    else if (step !== 'flush') audit.emit(step);
    else {
      const ended = (n) => seen().includes(n) || audit.lost.includes(n);
      outcomeOf(audit.flush(), (ok) => (ok ? range(before).every(ended) : audit.lost.length > 0));
    }
  }
  const lostBefore = audit.lost.length;
  const closeError = await audit.close().catch((error) => error);
  expect(await Promise.all(checks)).not.toContain(false);

  const { accepted, delivered, dropped, pending } = audit.books();
  const kept = range(accepted).filter((n) => !audit.lost.includes(n));
  expect({ delivered, dropped, pending }).toEqual({
    delivered: kept.length,
    dropped: audit.lost.length,
    pending: 0,
  });
  expect(delivered + dropped).toBe(accepted);
  expect(rushed ? seen().filter((n) => !audit.lost.includes(n)) : seen()).toEqual(kept);
  expect(closeError?.counts.siem ?? 0).toBe(dropped - lostBefore);
  await receiver.stop();
}

test.each([
  ['the core', core],
  ['Node', node],
])('the books of %s match what the receiver saw, whatever fails', async (_, { webhookOutput }) => {
  // Shrinks the jittered waits to a few milliseconds.
  const random = vi.spyOn(Math, 'random').mockReturnValue(-0.98);
  onTestFinished(() => random.mockRestore());
  await fc.assert(
    fc.asyncProperty(scenario, (each) => play(webhookOutput, each)),
    { seed: 20_260_115, numRuns: 100 },
  );
});
