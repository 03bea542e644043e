import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Backlog } from '../../../../src/adapters/node/local/backlog.ts';

test('however short the writes, the bytes are exact and a line counts only when it is whole', () => {
  const lines = fc.array(fc.string({ unit: 'binary', maxLength: 300 }).map((text) => `${text}\n`));
  const steps = fc.array(fc.tuple(fc.integer({ min: 1, max: 400 }), fc.boolean()), { minLength: 1 });
  const property = fc.property(lines, steps, (lines, steps) => {
    const backlog = new Backlog();
    for (const line of lines) backlog.add(line, () => {});
    let written = Buffer.alloc(0);
    let [completed, settled] = [0, 0];
    for (let turn = 0; backlog.count; turn++) {
      const [most, cautious] = steps[turn % steps.length];
      const bytes = backlog.peek(cautious).subarray(0, most);
      written = Buffer.concat([written, bytes]);
      completed += backlog.advance(bytes.length);
      settled += backlog.takeWaiters().length;
      const wholeBytes = Buffer.byteLength(lines.slice(0, completed).join(''));
      expect(written.length).toBeGreaterThanOrEqual(wholeBytes);
      expect([backlog.midLine, settled]).toEqual([written.length > wholeBytes, completed]);
    }
    expect([String(written), backlog.length]).toEqual([lines.join(''), 0]);
  });
  fc.assert(property, { seed: 1 });
});
