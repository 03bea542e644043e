import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { defineTaxonomy, parseTaxonomy } from '../../src/core/taxonomy/index.ts';
import { refusalOf } from '../core/yaml/refusal.js';

const { cases } = JSON.parse(readFileSync(new URL('vectors/taxonomy.json', import.meta.url), 'utf8'));

describe('taxonomies that the Go library shares with us', () => {
  test.for(cases.filter(({ ok }) => ok))('$name loads', ({ yaml, resolved }) => {
    const taxonomy = parseTaxonomy(yaml);
    const defined = defineTaxonomy(parse(yaml, { merge: true }));
    expect(JSON.stringify(defined)).toBe(JSON.stringify(taxonomy));
    if (!resolved) return;
    const described = Object.keys(taxonomy.events).map((type) => {
      const { description: _, ...rest } = taxonomy.describe(type);
      return [type, rest];
    });
    expect(described).toEqual(Object.entries(resolved));
  });

  test.for(cases.filter(({ ok }) => !ok))('$name is refused', ({ yaml, mentions }) => {
    const error = refusalOf(() => parseTaxonomy(yaml));
    expect(error.code).toBe('invalid_taxonomy');
    for (const name of mentions) expect(error.message).toContain(name);
    for (const { line, column } of error.problems) expect(Math.min(line, column)).toBeGreaterThan(0);
  });
});
