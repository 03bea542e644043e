import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { apiReport, REPORT_PATH, readApi } from '../../scripts/api-report.mjs';

const api = readApi();

test('the public API is the one in the report (after an addition, run `npm run api`)', () => {
  expect(apiReport(api)).toBe(readFileSync(REPORT_PATH, 'utf8').replaceAll('\r\n', '\n'));
});

test.each(api.exports)('%s documents every export, and has each value at run time', (entry, members) => {
  expect(members.filter(({ documented }) => !documented).map(({ name }) => name)).toEqual([]);
  const values = members.filter(({ isValue }) => isValue).map(({ name }) => name);
  expect(Object.keys(createRequire(import.meta.url)(entry)).sort()).toEqual(values.sort());
});
