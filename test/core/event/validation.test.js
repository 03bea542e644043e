import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { devTaxonomy, isAuditError } from '../../../src/core/index.ts';
import { shopAuditor } from '../../support/auditor.js';

const nested = (depth) => (depth ? { in: nested(depth - 1) } : 1);
const cyclic = () => {
  const value = { name: 'loop' };
  value.self = value;
  return value;
};
const hostile = new Proxy({}, { get: fail, ownKeys: fail, getPrototypeOf: fail });
function fail() {
  throw new Error('secret');
}

describe('a typed field', () => {
  test.each([
    ['text', 'x', '"x"'],
    ['count', -3, '-3'],
    ['serial', 2n ** 63n - 1n, '9223372036854775807'],
    ['serial', 7, '7'],
    ['ratio', 0.25, '0.25'],
    ['done', false, 'false'],
    ['due', new Date(5), '"1970-01-01T00:00:00.005Z"'],
    ['due', runInNewContext('new Date(5)'), '"1970-01-01T00:00:00.005Z"'],
    ['due', '2024-02-29t01:00:00.123456789+02:00', '"2024-02-28T23:00:00.123Z"'],
    ['took', 12.9, '12'],
    [
      'before',
      { b: [1, null, { z: 2n }], a: new Date(0), gone: undefined },
      '{"a":"1970-01-01T00:00:00.000Z","b":[1,null,{"z":2}]}',
    ],
    ['before', runInNewContext('({ a: [1] })'), '{"a":[1]}'],
    ['before', nested(32), JSON.stringify(nested(32))],
    ['plan', 'pro', '"pro"'],
    ['plan', null, 'null'],
  ])('%s takes %o', (name, value, written) => {
    const { auditor, main } = shopAuditor({ omitEmpty: false });
    auditor.emit('typed', { [name]: value });
    expect(main.lines[0]).toContain(`"${name}":${written}`);
  });

  test.each([
    ['text', 1],
    ['text', ['a']],
    ['count', 1.5],
    ['count', '1'],
    ['count', 2 ** 53],
    ['serial', 2n ** 63n],
    ['ratio', Number.NaN],
    ['done', 'true'],
    ['due', new Date(Number.NaN)],
    ['due', '2023-02-29T00:00:00Z'],
    ['due', '2023-01-01T24:00:00Z'],
    ['due', '2023-01-01'],
    ['due', 5],
    ['took', '5s'],
    ['before', nested(33)],
    ['before', { run() {} }],
    ['before', new Map()],
    ['before', [Number.POSITIVE_INFINITY]],
    ['plan', 'gold'],
    ['source_port', '80'],
    ['actor_id', 7],
    ['duration_ms', '7'],
  ])('%s refuses %o', (name, value) => {
    const { auditor, main } = shopAuditor();
    expect(auditor.tryEmit('typed', { [name]: value })).toMatchObject({
      code: 'invalid_value',
      fields: [name],
    });
    expect(main.lines).toEqual([]);
  });
});

describe.each([
  ['a cycle', cyclic(), '{"name":"loop","self":"[cycle]"}'],
  ['a function', () => {}, '[function]'],
  ['a symbol', Symbol('secret'), '[symbol]'],
  ['NaN', Number.NaN, 'NaN'],
  ['a proxy that throws', hostile, '[unreadable]'],
  ['an error', Object.assign(new TypeError('no such row'), { token: 'secret' }), 'TypeError: no such row'],
  [
    'an error at depth',
    { in: [Object.assign(new Error('x'), { toJSON: () => 'secret' })] },
    '{"in":["Error: x"]}',
  ],
  ['a URL', new URL('https://example.com/a'), 'https://example.com/a'],
  ['a set', new Set([1]), '[1]'],
  [
    'a class instance',
    new (class {
      id = 'a';
    })(),
    '{"id":"a"}',
  ],
])('%s', (_, note, text) => {
  test('is invalid in strict mode', () => {
    expect(shopAuditor().auditor.tryEmit('pinged', { note })?.code).toBe('invalid_value');
  });

  test('becomes text otherwise, and leaves the other fields intact', () => {
    const { auditor, main, logs } = shopAuditor({ validationMode: 'warn' });
    auditor.emit('pinged', { note, reason: 'kept' });
    expect(main.records).toMatchObject([{ note: text, reason: 'kept' }]);
    expect(logs.warn).toEqual([expect.stringContaining('"note"')]);
  });
});

test('a value that stands for billions is cut, not expanded', () => {
  let note = ['x'.repeat(1000)];
  for (let level = 0; level < 30; level++) note = [note, note];
  const { auditor, main } = shopAuditor({ validationMode: 'permissive' });
  auditor.emit('pinged', { note });
  expect(main.records[0].note).toMatch(/\[too large\]$/);
  expect(main.records[0].note.length).toBeLessThan(70_000);
  expect(shopAuditor().auditor.tryEmit('typed', { before: note })?.code).toBe('invalid_value');
});

test('reads each own field once, changes none, and takes undefined for absent', () => {
  let reads = 0;
  const fields = Object.create(
    { inherited: 1 },
    { actor_id: { enumerable: true, get: () => `u${++reads}` } },
  );
  fields.cents = undefined;
  const { auditor, main } = shopAuditor({ outputs: { other: { write() {} } } });
  auditor.emit('paid', Object.freeze(fields));
  expect(reads).toBe(1);
  expect(main.records).toMatchObject([{ actor_id: 'u1', cents: null }]);
  expect(auditor.tryEmit('paid', { actor_id: undefined })?.code).toBe('missing_field');
});

test('a getter that throws spoils only its own field', () => {
  const fields = {
    reason: 'kept',
    get note() {
      return fail();
    },
  };
  expect(shopAuditor().auditor.tryEmit('pinged', fields)).toMatchObject({
    code: 'invalid_value',
    fields: ['note'],
  });
  const { auditor, main } = shopAuditor({ validationMode: 'permissive' });
  auditor.emit('pinged', fields);
  expect(main.records).toMatchObject([{ reason: 'kept', note: '[unreadable]' }]);
});

test.each([
  ['text'],
  [7],
  [hostile],
  [['a']],
  [Promise.resolve({})],
  [new Error('x')],
  [new Map([['reason', 'lost']])],
])('fields that are no object are refused: %#', (fields) => {
  expect(shopAuditor({ validationMode: 'permissive' }).auditor.tryEmit('pinged', fields)?.code).toBe(
    'invalid_value',
  );
});

test('__proto__ stays data', () => {
  const { auditor, main } = shopAuditor({ validationMode: 'permissive' });
  auditor.emit('typed', JSON.parse('{"__proto__":{"a":"1"},"before":{"__proto__":{"b":1}}}'));
  expect(main.lines[0]).toContain('"before":{"__proto__":{"b":1}}');
  expect(main.lines[0]).toContain(',"__proto__":{"a":"1"}');
  expect({}.a).toBeUndefined();
});

test('an error names every field at fault, sorted, with a hint and no value', () => {
  const error = shopAuditor().auditor.tryEmit('paid', {
    actor_id: 'secret',
    zeppelin: 'secret',
    emial: 'secret',
  });
  expect(isAuditError(error)).toBe(true);
  expect(error).toMatchObject({ code: 'unknown_field', eventType: 'paid', fields: ['emial', 'zeppelin'] });
  expect(error.message).toBe('Event "paid" has unknown fields: "emial", "zeppelin". Did you mean "email"?');
  expect(inspect(error)).not.toContain('secret');
});

test.each([
  ['payd', /unknown event type "payd". Did you mean "paid"/],
  ['constructor', /unknown event type/],
  [undefined, /unknown event type/],
  [null, /unknown event type/],
])('the type %s is unknown in every mode', (type, message) => {
  const { auditor } = shopAuditor({ validationMode: 'permissive', onInvalid: 'record' });
  expect(() => auditor.emit(type, {})).toThrow(message);
});

test.each(['_invalid', '_origin', '_origin_time', '_claimed_actor', '_event_id', '_chain', '_seq', '_prev'])(
  'no mode lets a caller supply %s',
  (name) => {
    expect(
      shopAuditor({ validationMode: 'permissive' }).auditor.tryEmit('pinged', { [name]: 'x' })?.code,
    ).toBe('reserved_field');
  },
);

test('the lenient modes keep a value of the wrong type, and only warn mode says so', () => {
  for (const [validationMode, warnings] of [
    ['warn', 1],
    ['permissive', 0],
  ]) {
    const { auditor, main, logs } = shopAuditor({ validationMode });
    auditor.emit('paid', { actor_id: 'u', cents: 'twelve' });
    expect(main.records[0].cents).toBe('twelve');
    expect(logs.warn).toHaveLength(warnings);
    expect(logs.warn.join()).not.toContain('twelve');
  }
});

test('a framework name that is let through is left out, with a warning', () => {
  const { auditor, main, logs } = shopAuditor({ validationMode: 'permissive' });
  auditor.emit('pinged', { host: 'forged', sanitizer_failed_fields: ['forged'], reason: 'kept' });
  expect(main.records[0].reason).toBe('kept');
  expect(main.lines[0]).not.toContain('forged');
  expect(logs.warn).toEqual([expect.stringContaining('"host"')]);
});

describe("onInvalid: 'record'", () => {
  test('writes the event with its faults named, and tells onError', () => {
    const { auditor, main, errors } = shopAuditor({ onInvalid: 'record', omitEmpty: false });
    auditor.emit('paid', { cents: 'secret', stray: 'secret', _hmac: 'secret', email: 'kept' });
    expect(main.lines[0]).toContain(
      '"actor_id":null,"cents":null,"email":"kept","event_category":"billing","_invalid":["_hmac","actor_id","cents","stray"]}',
    );
    expect(errors).toMatchObject([{ error: { code: 'reserved_field' }, lines: [] }]);
  });

  test('leaves a valid event unmarked', () => {
    const { auditor, main, errors } = shopAuditor({ onInvalid: 'record' });
    auditor.emit('paid', { actor_id: 5 });
    auditor.emit('paid', { actor_id: 'u' });
    expect(main.records.map((record) => record._invalid)).toEqual([['actor_id'], undefined]);
    expect(errors).toHaveLength(1);
  });

  test('survives a handler that emits another invalid event', () => {
    const { auditor, main } = shopAuditor({ onInvalid: 'record', onError: () => auditor.emit('paid', {}) });
    auditor.emit('paid', {});
    expect(main.lines).toHaveLength(2);
  });
});

test('the development taxonomy takes any field, and warns', () => {
  const { auditor, main, logs } = shopAuditor({ taxonomy: devTaxonomy('tried') });
  auditor.emit('tried', { anything: 1 });
  expect(main.records).toMatchObject([{ anything: 1, event_category: 'dev' }]);
  expect(logs.warn).toEqual([expect.stringContaining('development taxonomy')]);
});

test('events whose keys never repeat are all written rightly', () => {
  const { auditor, main } = shopAuditor({ validationMode: 'permissive' });
  for (let index = 0; index < 3000; index++) auditor.emit('refunded', { [`k${index % 1500}`]: index });
  expect(main.records.every((record, at) => record[`k${(at >> 1) % 1500}`] === at >> 1)).toBe(true);
  expect(main.lines).toHaveLength(6000);
});
