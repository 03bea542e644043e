import { describe, expect, test } from 'vitest';
import {
  cefFormatter,
  customFormatter,
  hmacSigner,
  jsonFormatter,
  verifyRecord,
} from '../../../src/core/index.ts';
import { KEY, NOW, shopAuditor } from '../../support/auditor.js';

function lineOf(formatter, type, fields, entry) {
  const { auditor, main } = shopAuditor({ validationMode: 'permissive', entry: { formatter, ...entry } });
  auditor.emit(type, fields);
  return main.lines[0];
}

test('half an emoji becomes U+FFFD, and a whole one stays', () => {
  expect(lineOf(jsonFormatter(), 'pinged', { note: '\ud83d📚' })).toContain('"note":"\\ufffd📚"');
  expect(lineOf(cefFormatter(), 'pinged', { note: '\ud83d📚' })).toContain('note=\ufffd📚');
});

test('omitEmpty keeps the zero of a declared duration, but not its null', () => {
  expect(lineOf(jsonFormatter({ omitEmpty: true }), 'typed', { text: 'a', took: 0, count: 0 })).toMatch(
    /"UTC","text":"a","took":0}\n$/,
  );
  expect(lineOf(jsonFormatter({ omitEmpty: true }), 'typed', { text: 'a', took: null })).toMatch(
    /"UTC","text":"a"}\n$/,
  );
});

describe('CEF', () => {
  test('takes its severity and name from functions, clamped and escaped', () => {
    const formatter = cefFormatter({ severity: (type) => type.length * 10, name: (type) => `a|${type}\n` });
    expect(lineOf(formatter, 'denied')).toMatch(/^CEF:0\|\|\|\|denied\|a\\\|denied \|10\|rt=/);
  });

  test('merges a mapping over the defaults', () => {
    const formatter = cefFormatter({ fieldMapping: { actor_id: '', email: 'suser', cents: 'cn2' } });
    expect(lineOf(formatter, 'paid', { actor_id: 'u', email: 'e', cents: 1, role: 'r' })).toContain(
      ' actor_id=u cn2=1 suser=e spriv=r ',
    );
  });

  test("never lets a caller's field take a declared or standard field's key", () => {
    const line = lineOf(cefFormatter(), 'typed', {
      'session id': 'a',
      session_id: 'b',
      suser: 'c',
      x_suser: 'd',
    });
    expect(line).toContain(' x_session_id=a session_id=b x_suser=c ');
    expect(line).toContain(' x_x_suser=d\n');
  });

  test.each([
    [{ fieldMapping: { cents: 'a b' } }],
    [{ fieldMapping: { cents: 'rt' } }],
    [{ vendor: 1 }],
    [{ vender: 'x' }],
  ])('refuses %j', (options) => {
    expect(() => cefFormatter(options)).toThrow(expect.objectContaining({ code: 'invalid_config' }));
  });
});

describe('a custom formatter', () => {
  test('gets the stripped fields and the framework values', () => {
    let seen;
    const formatter = customFormatter((record) => {
      seen = record;
      return 'line';
    });
    expect(
      lineOf(formatter, 'paid', { actor_id: 'u', email: 'e', duration_ms: 4 }, { excludeLabels: ['pii'] }),
    ).toBe('line\n');
    expect(seen).toMatchObject({
      timestamp: NOW,
      eventType: 'paid',
      severity: 5,
      category: 'billing',
      appName: 'shop',
      definition: shopAuditor().auditor.taxonomy.events.paid,
    });
    expect(seen.fields).toEqual({ actor_id: 'u', duration_ms: 4 });
  });

  test("cannot be made to add a line by a caller's text", () => {
    const { auditor, main, errors } = shopAuditor({
      entry: { formatter: customFormatter(({ fields }) => fields.note) },
    });
    auditor.emit('pinged', { note: 'one\nforged' });
    expect(main.lines).toEqual([]);
    expect(errors[0].error.message).toMatch(/exactly one line/);
    expect(auditor.health().outputs.main).toMatchObject({ accepted: 1, dropped: 1 });
  });

  test.each([
    ['json', '{"a":1}'],
    ['cef', 'CEF:0|||||||a=1'],
  ])('with the %s syntax can be signed', (syntax, text) => {
    const signer = hmacSigner({ algorithm: 'HMAC-SHA-256', salt: { version: 'k', value: KEY } });
    const line = lineOf(
      customFormatter(() => text, { syntax }),
      'pinged',
      {},
      { signer },
    );
    expect(line.startsWith(text.slice(0, -1))).toBe(true);
    expect(verifyRecord(line, { k: { algorithm: 'HMAC-SHA-256', value: KEY } })).toBe(true);
  });
});
