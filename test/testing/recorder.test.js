import { describe, expect, test, vi } from 'vitest';
import { cefFormatter, createAuditor, hmacSigner, jsonFormatter } from '../../src/core/index.ts';
import {
  auditMatchers,
  createQuickAuditor,
  createRecorder,
  createTestAuditor,
  quickTaxonomy,
} from '../../src/testing/index.ts';

expect.extend(auditMatchers);

function recorded(fields, options) {
  const { auditor, events } = createTestAuditor(quickTaxonomy('paid'), {
    validationMode: 'permissive',
    ...options,
  });
  auditor.emit('paid', fields);
  return events;
}

function shop() {
  const kit = createQuickAuditor('paid', 'refunded', 'voided');
  kit.auditor.emit('paid', { actor_id: 'u1', cents: 100 });
  kit.auditor.emit('paid', { actor_id: 'u2', cents: 200 });
  kit.auditor.emit('refunded', { actor_id: 'u2', lines: [{ sku: 'a' }] });
  return kit;
}

describe('a recorder', () => {
  test('works alone, under its own name, and keeps its events when closed', async () => {
    const recorder = createRecorder({ name: 'siem' });
    expect([createRecorder().name, recorder.first(), recorder.last()]).toEqual([
      'recorder',
      undefined,
      undefined,
    ]);
    const outputs = { [recorder.name]: recorder };
    const auditor = createAuditor({ taxonomy: quickTaxonomy('paid'), appName: 'a', host: 'h', outputs });
    expect(await auditor.commit('paid')).toEqual(['siem']);
    await auditor.close();
    expect(recorder.count()).toBe(1);
  });

  test('finds events in delivery order, by type and by deeply equal field', () => {
    const { events } = shop();
    expect([events.first().field('cents'), events.last().type]).toEqual([100, 'refunded']);
    expect(events.findByType('paid').map((event) => event.field('cents'))).toEqual([100, 200]);
    expect(events.findByField('actor_id', 'u2')).toHaveLength(2);
    expect(events.findByField('lines', [{ sku: 'a' }])).toEqual([events.last()]);
    for (const other of [[{}], [{ sku: 'a', n: 1 }], [], { 0: { sku: 'a' } }])
      expect(events.findByField('lines', other)).toEqual([]);
  });

  test('gives a snapshot, and forgets on reset while the auditor goes on', () => {
    const { auditor, events } = shop();
    const before = events.all();
    events.reset();
    events.requireEmpty();
    auditor.emit('voided');
    expect([before.length, events.requireEvents(1)[0].type]).toEqual([3, 'voided']);
  });

  test.for([
    ['Expected 1 "paid" event, but found 2.', (events) => events.requireEvent('paid')],
    ['Expected 1 "voided" event, but found 0.', (events) => events.requireEvent('voided')],
    ['Expected 2 events, but found 3.', (events) => events.requireEvents(2)],
    ['Expected 0 events, but found 3.', (events) => events.requireEmpty()],
    [
      'Expected an event "payd", but none has that type. Did you mean "paid"?',
      (events) => events.assertContains('payd'),
    ],
  ])('fails with %s and the list of events', ([message, assertion]) => {
    const { events } = shop();
    expect(() => assertion(events)).toThrow(`${message}\n\n${events.describe()}`);
  });

  test("shows the nearest event's difference", () => {
    const { events } = shop();
    events.assertContains('paid', { actor_id: 'u2', cents: 200, severity: 5, reason: undefined });
    expect(() => events.assertContains('paid', { actor_id: 'u2', cents: '200', cent: 1 })).toThrow(
      `Expected an event "paid" with { actor_id: "u2", cents: "200", cent: 1 }.

The nearest is event 2 (- expected, + recorded):
  - cents: "200"
  + cents: 200
  - cent: 1
  + cent: (absent) Did you mean "cents"?

Recorded events (3):
  1. paid (severity 5) { actor_id: "u1", cents: 100, event_category: "test" }
`,
    );
  });

  test('waits for events, gives up at the timeout, and leaves no timer', async () => {
    vi.useFakeTimers();
    const { auditor, events } = shop();
    const waits = [3, 4, 5].map((count) => events.waitFor(count, 500));
    auditor.emit('voided');
    expect(vi.getTimerCount()).toBe(1);
    vi.advanceTimersByTime(500);
    vi.useRealTimers();
    expect(await Promise.all(waits)).toEqual([true, true, false]);
  });
});

describe('a recorded event', () => {
  const instant = Date.UTC(2027, 1, 3, 4, 5, 6, 700);

  test.for(['rfc3339nano', 'unix_ms'])('reads times written as %s', (timestamp) => {
    const options = { now: () => instant, formatter: jsonFormatter({ timestamp }) };
    const event = recorded({ start_time: new Date(instant) }, options).first();
    expect(event).toMatchObject({ type: 'paid', severity: 5, timestamp: new Date(instant) });
    expect([0, 1].map((later) => event.hasField('start_time', new Date(instant + later)))).toEqual([
      true,
      false,
    ]);
  });

  test("separates the user's fields from the library's", () => {
    const signer = hmacSigner({
      algorithm: 'HMAC-SHA-256',
      salt: { version: 'k1', value: 'k'.repeat(32) },
      chain: true,
    });
    const event = recorded({ cents: 1, duration_ms: 3 }, { signer, eventId: true, pid: 7 }).first();
    expect(event.userFields()).toEqual({ cents: 1 });
    expect(event.fields).toMatchObject({ app_name: 'audittest', host: 'localhost', pid: 7, _seq: 1 });
    expect(event.fields).not.toHaveProperty('event_type');
  });

  test('gives a zero value for a field that is absent or of another type', () => {
    const event = recorded({ text: '7', ratio: -2.9, paid: true }).first();
    const read = (name) => ['string', 'int', 'float', 'bool'].map((kind) => event[`${kind}Field`](name));
    expect(['text', 'ratio', 'paid', 'constructor'].map(read)).toEqual([
      ['7', 0, 0, false],
      ['', -2, -2.9, false],
      ['', 0, 0, true],
      ['', 0, 0, false],
    ]);
    expect([event.field('constructor'), event.hasField('none', undefined)]).toEqual([undefined, false]);
  });

  test('tells apart integers that a number would round together', () => {
    const event = recorded({ id: 2n ** 53n + 1n, small: 5n, large: 1e20, note: '"9007199254740993' }).first();
    expect(event.userFields()).toEqual({
      id: 2n ** 53n + 1n,
      small: 5,
      large: 1e20,
      note: '"9007199254740993',
    });
    expect([2n ** 53n + 1n, 2n ** 53n, 2 ** 53].map((id) => event.hasField('id', id))).toEqual([
      true,
      false,
      false,
    ]);
    expect(event.hasField('small', 5n)).toBe(true);
  });

  test('keeps only the line and a parse error for CEF', () => {
    const formatter = cefFormatter({ vendor: 'Acmé', product: 'Shop', version: '1' });
    const event = recorded({}, { formatter }).first();
    expect(event).toMatchObject({
      type: '',
      severity: 0,
      timestamp: undefined,
      parseError: expect.any(Error),
    });
    expect(event.fields).toEqual({});
    expect(Buffer.from(event.bytes()).toString()).toMatch(/^CEF:0\|Acmé\|.*\n$/);
  });
});

describe('toHaveAudited', () => {
  test('takes a recorder or a whole kit, and asymmetric matchers at any depth', () => {
    const kit = shop();
    expect(kit).toHaveAudited('refunded', { lines: [{ sku: expect.stringMatching(/a/) }] });
    expect(kit.events).not.toHaveAudited('paid', { actor_id: 'u1', cents: 200 });
    expect(() => expect(kit).toHaveAudited('paid', { cents: expect.any(String) })).toThrow(
      '- cents: Any(String)',
    );
    expect(() => expect(kit).not.toHaveAudited('refunded')).toThrow(
      'no event "refunded", but event 3 is one',
    );
  });

  test('does not let .not pass on what it cannot read', () => {
    const { auditor, events } = shop();
    expect(() => expect(auditor).not.toHaveAudited('paid')).toThrow('needs a recorder');
    expect(() => expect(events).not.toHaveAudited(undefined)).toThrow('must be a string');
    const cef = recorded({}, { formatter: cefFormatter({ vendor: 'a', product: 'b', version: '1' }) });
    expect(() => expect(cef).not.toHaveAudited('paid')).toThrow('JSON records only');
  });
});

test('a time equals the RFC 3339 text that was emitted', () => {
  const events = recorded({ start_time: '2027-01-01T01:00:00+01:00' });
  expect(events).toHaveAudited('paid', { start_time: '2027-01-01T01:00:00+01:00' });
  expect(events).not.toHaveAudited('paid', { start_time: '2027-01-01T01:00:00Z' });
});

test.for([
  ['a Map', new Map([['cents', 2]])],
  ['a promise', Promise.resolve({ cents: 2 })],
  ['one matcher', expect.objectContaining({ cents: 1 })],
])('%s in place of the expected fields is refused, and never passes by accident', ([, fields]) => {
  const events = recorded({ cents: 1 });
  expect(() => events.assertContains('paid', fields)).toThrow(TypeError);
  expect(() => expect(events).not.toHaveAudited('paid', fields)).toThrow(TypeError);
});
