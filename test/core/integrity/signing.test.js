import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { nodeHmac } from '../../../src/adapters/node/hmac.ts';
import { fileOutput } from '../../../src/adapters/node/index.ts';
import { cefFormatter, hmacSigner, verifyRecord } from '../../../src/core/index.ts';
import { HMAC_ALGORITHMS } from '../../../src/core/integrity/hmac.ts';
import { capture, KEY, shopAuditor, thrownBy } from '../../support/auditor.js';
import { tempDir } from '../../support/temp.js';

const algorithm = 'HMAC-SHA-256';
const keys = { k1: { algorithm, value: KEY } };
const signerOf = (options) => hmacSigner({ algorithm, salt: { version: 'k1', value: KEY }, ...options });

function signedLine() {
  const { auditor, main } = shopAuditor({ entry: { signer: signerOf() } });
  auditor.emit('pinged');
  return main.lines[0];
}

test.each(HMAC_ALGORITHMS)(
  "Node's fast %s agrees with createHmac at every size of key and payload",
  (name) => {
    const hash = name.replace('HMAC-', '').replace('SHA-', 'SHA');
    for (const keyBytes of [16, 64, 65, 72, 73, 104, 105, 128, 129, 136, 137, 300]) {
      const key = Buffer.alloc(keyBytes, 'key\xff');
      const tagOf = nodeHmac(name, key);
      for (const payload of [
        '書'.repeat(2048),
        '',
        'a📚\n',
        'x'.repeat(2049),
        Buffer.from([0xff, 0]),
        Buffer.alloc(9000, 1),
      ]) {
        expect(tagOf(payload)).toBe(createHmac(hash, key).update(payload).digest('hex'));
      }
    }
  },
);

test('a signer never prints its key', () => {
  const signer = signerOf();
  expect(inspect(signer, { showHidden: true, depth: 9 }) + JSON.stringify(signer)).not.toContain(KEY);
});

test.each([
  [{ algorithm: undefined }, 'algorithm'],
  [{ salt: { version: 'k1', value: 'secret' } }, 'salt.value'],
  [{ salt: { version: 'k 1', value: KEY } }, 'salt.version'],
  [{ salt: undefined }, 'salt.value'],
  [{ chained: true }, 'chained'],
])('a signer refuses %j', (options, path) => {
  const error = thrownBy(() => signerOf(options));
  expect(error).toMatchObject({ code: 'invalid_config', path });
  expect(error.message).not.toContain('secret');
});

describe('verifyRecord', () => {
  test('picks the key by version, and is false for a wrong or missing one', () => {
    expect(verifyRecord(signedLine(), new Map(Object.entries(keys)))).toBe(true);
    expect(verifyRecord(signedLine(), { k1: { algorithm, value: 'another' } })).toBe(false);
    expect(verifyRecord(signedLine(), { k2: keys.k1 })).toBe(false);
  });

  test.each([
    ['an empty line', () => ''],
    ['an unsigned line', () => '{"a":1}\n'],
    ['an upper-case tag', (line) => line.replace(/\w{64}/, (tag) => tag.toUpperCase())],
    ['a short tag', (line) => line.replace(/\w\w"}/, '"}')],
    ['a field after the tag', (line) => line.replace('}', ',"a":1}')],
  ])('calls %s malformed', (_, spoil) => {
    expect(thrownBy(() => verifyRecord(spoil(signedLine()), keys)).code).toBe('malformed_signature');
  });

  test.each([[{ algorithm, value: '' }], [{ algorithm: 'HMAC-MD5', value: KEY }]])(
    'refuses the key %j',
    (k1) => {
      expect(thrownBy(() => verifyRecord(signedLine(), { k1 })).code).toBe('invalid_config');
    },
  );
});

describe('a chain', () => {
  function expectLinked(records) {
    expect(records.map(({ _chain, _seq, _prev }) => [_chain, _seq, _prev])).toEqual(
      records.map((_, index) => [records[0]._chain, index + 1, records[index - 1]?._hmac ?? '']),
    );
  }

  test('links the records of each output apart, and gives its head as a checkpoint', async () => {
    const signer = signerOf({ chain: true });
    const other = capture();
    const { auditor, main } = shopAuditor({
      entry: { signer, eventId: true },
      outputs: { other: { output: other, signer } },
    });
    auditor.emit('refunded');
    auditor.emit('pinged');
    expectLinked(main.records);
    expectLinked(other.records);
    const last = main.records[2];
    expect(Object.keys(last).slice(-6)).toEqual([
      '_event_id',
      '_chain',
      '_seq',
      '_prev',
      '_hmac_version',
      '_hmac',
    ]);
    expect(other.records[0]._chain).not.toBe(last._chain);
    expect(await auditor.checkpoint('main')).toBe(`auditline-checkpoint:1:${last._chain}:3:${last._hmac}`);
    await expect(shopAuditor().auditor.checkpoint('main')).rejects.toThrow(/chain is not on/);
  });

  test('does not advance past a refused line, even if onError emits', () => {
    const kept = capture();
    const write = (line) => {
      if (line.includes('pinged')) throw new Error('refused');
      kept.write(line);
    };
    const { auditor } = shopAuditor({
      entry: { output: { write }, signer: signerOf({ chain: true }) },
      onError: () => auditor.emit('denied'),
    });
    for (const type of ['denied', 'pinged', 'denied']) auditor.emit(type);
    expect(kept.lines).toHaveLength(3);
    expectLinked(kept.records);
  });

  test('carries on in a file across restarts and a change of key', async () => {
    const path = join(tempDir(), 'trail.log');
    for (const options of [{}, {}, { algorithm: 'HMAC-SHA3-512', salt: { version: 'k2', value: KEY } }]) {
      const { auditor } = shopAuditor({
        entry: { output: fileOutput({ path }), signer: signerOf({ chain: true, ...options }) },
      });
      auditor.emit('refunded');
      await auditor.close();
    }
    const records = readFileSync(path, 'utf8')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(records).toHaveLength(6);
    expectLinked(records);
  });

  test('resumes from the last whole CEF record, not from one torn inside its tag', () => {
    const entry = { formatter: cefFormatter(), signer: signerOf({ chain: true, algorithm: 'HMAC-SHA-512' }) };
    const first = shopAuditor({ entry });
    first.auditor.emit('refunded');
    const [whole, torn] = first.main.lines;
    const output = Object.assign(capture(), { readBack: () => [`${torn.slice(0, -65)}\n`, whole] });
    shopAuditor({ entry: { ...entry, output } }).auditor.emit('pinged');
    expect(output.lines[0]).toContain(` _seq=2 _prev=${whole.slice(-129, -1)} `);
  });
});
