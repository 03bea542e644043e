import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fileOutput } from '../../src/adapters/node/index.ts';
import {
  createMetricsRecorder,
  createOutputMetricsRecorder,
  createQuickAuditor,
  createRecorder,
  createTestAuditor,
} from '../../src/testing/index.ts';
import { tempDir } from '../support/temp.js';

const TAXONOMY = `version: 1
categories: { users: [joined], billing: [paid] }
sensitivity: { labels: { pii: { fields: [email] } } }
events:
  joined: { fields: { actor_id: { required: true }, email: {} } }
  paid: {}
`;

describe('a test auditor', () => {
  test('is strict unless told otherwise', () => {
    const { auditor, events } = createTestAuditor(TAXONOMY);
    expect(auditor.tryEmit('joined', {}).code).toBe('missing_field');
    expect(auditor.tryEmit('paid', { extra: 1 }).code).toBe('unknown_field');
    events.requireEmpty();
    expect(
      createTestAuditor(TAXONOMY, { validationMode: 'warn' }).auditor.tryEmit('paid', { extra: 1 }),
    ).toBe(undefined);
  });

  test('is silent unless verbose', () => {
    const printed = vi.spyOn(console, 'error').mockReturnValue();
    onTestFinished(() => printed.mockRestore());
    const warn = (verbose) =>
      createTestAuditor(TAXONOMY, { validationMode: 'warn', verbose }).auditor.emit('paid', { extra: 1 });
    warn(undefined);
    expect(printed).not.toHaveBeenCalled();
    warn(true);
    expect(printed).toHaveBeenCalledWith(expect.stringContaining('extra'));
  });

  test('strips labelled fields from the recorder alone', () => {
    const other = createRecorder();
    const { auditor, events } = createTestAuditor(TAXONOMY, { excludeLabels: ['pii'], outputs: { other } });
    auditor.emit('joined', { actor_id: 'u1', email: 'ada@example.com' });
    expect(events.requireEvent('joined').userFields()).toEqual({ actor_id: 'u1' });
    expect(other.first().field('email')).toBe('ada@example.com');
  });

  test('holds events back when async, until a flush or a wait', async () => {
    const { auditor, events } = createTestAuditor(TAXONOMY, { async: true });
    auditor.emit('paid');
    expect(events.count()).toBe(0);
    await auditor.flush();
    auditor.emit('paid');
    expect([events.count(), await events.waitFor(2, 30_000)]).toEqual([1, true]);
  });

  test('records nothing when disabled', () => {
    const { auditor, events } = createTestAuditor(TAXONOMY, { enabled: false });
    auditor.emit('paid');
    expect(events.count()).toBe(0);
  });

  test.for([
    ['a bad taxonomy', () => createTestAuditor('version: 1'), 'categories is required'],
    ['an undefined label', () => createTestAuditor(TAXONOMY, { excludeLabels: ['pi'] }), '"pi"'],
    ['a misspelt option', () => createTestAuditor(TAXONOMY, { asynch: true }), 'asynch'],
    ["the recorder's name", () => createTestAuditor(TAXONOMY, { outputs: { recorder: {} } }), 'recorderName'],
    ['no event type', () => createQuickAuditor(), 'one or more names'],
    ['a list of event types', () => createQuickAuditor(['a']), 'an argument of its own'],
    ['a bad event type', () => createQuickAuditor('Paid'), 'Paid'],
  ])('fails at once for %s', ([, setUp, message]) => {
    expect(setUp).toThrow(message);
  });

  test('when quick, takes any field but only the named events', () => {
    const { auditor, events } = createQuickAuditor('paid');
    auditor.emit('paid', { anything: 1 });
    expect(events.first().fields).toMatchObject({ anything: 1, event_category: 'test' });
    expect(auditor.tryEmit('other').code).toBe('unknown_event');
  });
});

describe('a metrics recorder', () => {
  test("counts what a real auditor does, beside the test's own hooks", () => {
    const submitted = vi.fn();
    const broken = {
      write() {
        throw new Error('down');
      },
    };
    const route = { includeCategories: ['users'] };
    const { auditor, metrics } = createTestAuditor(TAXONOMY, {
      route,
      outputs: { broken },
      metrics: { submitted },
    });
    auditor.emit('joined', { actor_id: 'u1' });
    auditor.tryEmit('joined', {});
    auditor.emit('paid');
    auditor.disableEvent('paid');
    auditor.emit('paid');
    const counts = () => [
      metrics.count('submitted'),
      metrics.count('delivery', 'recorder', 'success'),
      metrics.count('delivery', 'recorder', 'error'),
      metrics.count('delivery'),
      metrics.count('outputError', 'broken'),
      metrics.count('outputFiltered', 'recorder'),
      metrics.count('validationError', 'joined'),
      metrics.count('filtered', 'paid'),
      metrics.output('broken').count('drop'),
    ];
    expect(counts()).toEqual([4, 1, 0, 3, 2, 1, 1, 1, 2]);
    expect(submitted).toHaveBeenCalledTimes(4);
    metrics.reset();
    expect(new Set(counts())).toEqual(new Set([0]));
  });

  test("counts a real file's rotations by path", async () => {
    const path = join(tempDir(), 'audit.log');
    const outputs = { trail: fileOutput({ path, maxSizeMb: 1, compress: false }) };
    const { auditor, metrics } = createTestAuditor(TAXONOMY, { outputs });
    for (let index = 0; index < 3; index++) await auditor.commit('paid', { message: 'x'.repeat(400_000) });
    await auditor.close();
    expect([metrics.count('rotation', path), metrics.count('rotation', 'other.log')]).toEqual([1, 0]);
  });

  test('works alone, and refuses a count that it does not keep', () => {
    const metrics = createMetricsRecorder();
    metrics.outputMetrics('syslog', 'siem').reconnect('localhost:514', false);
    expect([false, true].map((success) => metrics.count('reconnect', 'localhost:514', success))).toEqual([
      1, 0,
    ]);
    const output = createOutputMetricsRecorder();
    output.queueDepth(1, 2);
    output.retry(1);
    expect([output.count('retry'), output.count('flush')]).toEqual([1, 0]);
    expect(() => metrics.count('submited')).toThrow('There is no count "submited"');
  });
});
