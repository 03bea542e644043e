import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { readYaml } from '../../../src/core/yaml/read.ts';
import { refusalOf } from './refusal.js';

const LIMITS = { code: 'invalid_config', maxMebibytes: 1, maxValues: 100_000 };
const read = (input) => readYaml(input, 'a.yaml', LIMITS);
const problemOf = (input) => refusalOf(() => read(input)).problems[0];

const CLEAN = 'name: Prêt 貸出 😀\nnote: |\n  one\n  two\nlist: [a, b]\n';
const VALUE = { name: 'Prêt 貸出 😀', note: 'one\ntwo\n', list: ['a', 'b'] };
const utf16 = (text) => Buffer.from(text, 'utf16le');
const utf32 = (text) => Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)).buffer);

describe('YAML as people save it reads like the clean file', () => {
  test.for(
    Object.entries({
      'UTF-8 bytes': Buffer.from(CLEAN),
      'an ArrayBuffer': new TextEncoder().encode(CLEAN).buffer,
      'a view into a larger buffer': new DataView(new TextEncoder().encode(`]]${CLEAN}`).buffer, 2),
      'a BOM in text': `\ufeff${CLEAN}`,
      'a BOM in bytes': Buffer.from(`\ufeff${CLEAN}`),
      'UTF-16LE': utf16(`\ufeff${CLEAN}`),
      'UTF-16BE': utf16(`\ufeff${CLEAN}`).swap16(),
      'UTF-16LE without a BOM': utf16(CLEAN),
      'UTF-16BE without a BOM': utf16(CLEAN).swap16(),
      'UTF-32LE': utf32(`\ufeff${CLEAN}`),
      'UTF-32BE': utf32(CLEAN).swap32(),
      CRLF: CLEAN.replaceAll('\n', '\r\n'),
      'CR alone': CLEAN.replaceAll('\n', '\r'),
      'trailing blanks': `${CLEAN.replace(/(😀|\||\])\n/g, '$1 \t\n')}  \n\n`,
      'no last line end': CLEAN.trimEnd(),
      'a leading ---': `# about\n---\n${CLEAN}`,
      'a doubled ---': `---\n# about\n---\n${CLEAN}`,
      'a trailing ---': `${CLEAN}---\n# nothing more\n`,
      'an end marker': `${CLEAN}...\n`,
      'a directive': `%YAML 1.1\n---\n${CLEAN}`,
    }),
  )('%s', ([, input]) => {
    expect(read(input).value).toEqual(VALUE);
  });

  test('any data that is written as YAML', () => {
    const word = fc.string({ unit: 'grapheme-ascii' }).filter((key) => key !== '<<');
    const { data } = fc.letrec((tie) => ({
      data: fc.oneof(
        { maxDepth: 3 },
        word,
        fc.integer(),
        fc.boolean(),
        fc.array(tie('data')),
        fc.dictionary(word, tie('data')),
      ),
    }));
    fc.assert(
      fc.property(data, (value) => {
        expect(JSON.stringify(read(stringify({ value })).value)).toBe(JSON.stringify({ value }));
      }),
      { seed: 7, numRuns: 200 },
    );
  });
});

describe('bytes that are not text are refused by name', () => {
  test.for([
    ['Windows-1252', Buffer.from('a: 1\nname: prêt\n', 'latin1'), 'is not valid UTF-8', 2, 9],
    ['Windows-1252 read as UTF-8', Buffer.from('a: 1\nname: prêt\n', 'latin1').toString(), 'U+FFFD', 2, 9],
    ['UTF-16 cut short', utf16('\ufeffa: 1\nb').subarray(0, -1), 'is not valid UTF-16', 2, 1],
    ['half a surrogate pair', utf16('\ufeffa: \ud83d\n'), 'U+D83D', 1, 4],
    ['a NUL', 'a: 1\nb: \0', 'U+0000', 2, 4],
    ['a terminal escape', 'a: \x1b[2J', 'U+001B', 1, 4],
  ])('%s', ([, input, cause, line, column]) => {
    expect(problemOf(input)).toMatchObject({
      message: expect.stringContaining(cause),
      file: 'a.yaml',
      line,
      column,
    });
  });

  test.for([undefined, null, 7, {}])('%s in place of a file', (input) => {
    expect(problemOf(input).message).toBe('must be given as text or bytes');
  });
});

describe('anchors and merge keys', () => {
  test('own keys win over merged ones, and an earlier merge over a later', () => {
    const { value } = read('a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {<<: [*a, *b], x: 3}\n');
    expect(value.c).toEqual({ x: 3, y: 1, z: 2 });
  });

  test('a merged key is located where it was written', () => {
    expect(read('a: &a\n  x: 1\nb:\n  <<: *a\n').locate(['b', 'x'])).toEqual({ line: 2, column: 6 });
  });

  test('one anchor may be used thousands of times', () => {
    const { value } = read(`a: &a {x: 1}\nb: [${'*a, '.repeat(5000)}]`);
    expect(value.b).toEqual(Array(5000).fill({ x: 1 }));
  });

  test('an anchor on a key can be used', () => {
    expect(read('&k a: 1\nb: *k').value.b).toBe('a');
  });

  test('__proto__ is a key like any other', () => {
    const { value } = read('a: &a {__proto__: {polluted: 1}}\nb: {<<: *a}');
    expect(Object.keys(value.b)).toEqual(['__proto__']);
    expect([value.b.polluted, {}.polluted]).toEqual([undefined, undefined]);
  });

  test.for([
    ['a: *nowhere', 'alias'],
    ['a: &a [*a]', 'alias'],
    ['a: &a 1\nb: &a [*a]', 'alias'],
    ['a: {<<: 1}', 'not a mapping'],
    ['a: 1\n"a": 2', 'duplicate key'],
    ['[a]: 1', 'key that is not a name'],
  ])('%j is refused', ([input, cause]) => {
    expect(problemOf(input).message).toContain(cause);
  });
});

describe('limits', () => {
  const levels = (count, line) =>
    Array.from({ length: count }, (_, index) => line(index + 1, index)).join('\n');

  test('size is counted in bytes, up to the last one', () => {
    const full = `a: 1\n#${'x'.repeat(2 ** 20 - 6)}`;
    expect(read(full).value).toEqual({ a: 1 });
    for (const over of [`${full}x`, Buffer.from(`${full}x`), full.replace('x', 'é')]) {
      expect(problemOf(over).message).toBe('is larger than the limit of 1 MiB');
    }
  });

  test.for([
    ['lists', `a0: &a0 [x]\n${levels(40, (n, last) => `a${n}: &a${n} [*a${last}, *a${last}, *a${last}]`)}`],
    ['merges', `a0: &a0 {x: 1}\n${levels(40, (n, last) => `a${n}: &a${n} {<<: [*a${last}, *a${last}]}`)}`],
    ['long text', `a: &a ${'x'.repeat(500_000)}\nb: [${'*a, '.repeat(5000)}]`],
  ])('an alias bomb of %s is refused', ([, input]) => {
    expect(problemOf(input).message).toBe('expands to more than 100000 values');
  });

  test.for([
    ['brackets', '['.repeat(500_000)],
    ['dashes', `${'- '.repeat(200_000)}a\nb: 1`],
    ['explicit keys', `${'? '.repeat(200_000)}a\nb: 1`],
    ['indentation', levels(500, (n) => `${' '.repeat(n)}a:`)],
    ['aliases', `a0: &a0 [x]\n${levels(100, (n, last) => `a${n}: &a${n} [*a${last}]`)}`],
  ])('deep nesting by %s is refused', ([, input]) => {
    expect(problemOf(input).message).toBe('is nested more than 64 levels deep');
  });

  test('a flood of problems is cut short, and says so', () => {
    const error = refusalOf(() => read('a: 1\n'.repeat(5000)));
    expect(error.problems).toHaveLength(200);
    expect(error.message).toMatch(/and more\.$/);
  });
});

describe('syntax errors', () => {
  test.for([
    ['a: 1\nb:\n\tc: hunter2', 3, 'tabs'],
    ['a: 1\nb: "hunter2\\q"', 2, 'backslash'],
    ['a: 1\nb: hunter2: x', 2, 'quote'],
    ['a: 1\nb: !hunter2 x', 2, 'Tags'],
    ['a: 1\nb: @hunter2', 2, 'quotes'],
    ['a: 1\nb: *hunter2', 2, 'Quote'],
    ['a: 1\nb: |hunter2\n  x', 2, 'Check'],
    ['a: 1\n]hunter2', 2, 'Check'],
    ['```yaml\na: hunter2\n```\n', 1, 'code fence'],
    ['a: 1\nb:\u00a0hunter2\nc: 3', 2, 'no-break space'],
    ['a: 1\n---\nb: hunter2', 2, 'one document'],
    ['a: 1\n...\nb: hunter2', 3, 'one document'],
  ])('%j is placed and explained, but not quoted', ([input, line, hint]) => {
    const error = refusalOf(() => read(input));
    expect(error.problems).toMatchObject([{ line, hint: expect.stringContaining(hint) }]);
    expect(JSON.stringify([error, error.stack, error.cause])).not.toContain('hunter2');
  });

  test.for(['', ' \n', '# only this', '---\n', '---\n...\n', '~'])('%j is empty', (input) => {
    expect(problemOf(input).message).toBe('is empty');
  });

  test('no run of YAML punctuation gives any error but ours', () => {
    const piece = fc.constantFrom(
      ...'a1[]{},:?-|>"\'#\n \t',
      ': ',
      '- ',
      '&a ',
      '*a',
      '<<: ',
      '!!map ',
      '---\n',
      '...\n',
      '%',
    );
    fc.assert(
      fc.property(fc.string({ unit: piece, maxLength: 14 }), (input) => {
        try {
          read(input);
        } catch (error) {
          expect(error).toMatchObject({ code: 'invalid_config', line: expect.any(Number) });
        }
      }),
      { seed: 11, numRuns: 5000 },
    );
  });
});
