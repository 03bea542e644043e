import { expect, test } from 'vitest';
import { createProject } from './project.js';

test('a package that emits declarations can export its taxonomy and its auditor', () => {
  const source = `import { createAuditor, defineTaxonomy, parseTaxonomy } from 'auditline';
export const parsed = parseTaxonomy('');
export const untyped = createAuditor({ taxonomy: parsed, appName: 'a', outputs: {} });
export const taxonomy = defineTaxonomy({ version: 1, categories: { a: ['b'] }, events: { b: { fields: { c: { type: 'int' } } } } });
export const auditor = createAuditor({ taxonomy, appName: 'a', outputs: {} });
export const view = auditor.with({ c: 1 });`;
  expect(createProject().typeErrors(source, { declaration: true })).toEqual([]);
});
