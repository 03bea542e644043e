import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir } from '../../test/support/temp.js';
import { runCli } from '../support/cli.js';
import { manual, parsePage, runtimeOf, wholeFiles } from './pages.js';
import { taxonomyAt } from './taxonomies.js';

/** A likely value for each variable that has no default. */
function variablesOf(code) {
  const names = [...code.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => name);
  const value = (name) => (/URL|ADDR/.test(name) ? 'https://example.com' : 'a-value-of-more-than-16-bytes');
  return Object.fromEntries(names.map((name) => [name, value(name)]));
}

/** What `auditline validate` says of a block, as `page:line: message`. */
async function validate(block, taxonomy, outputs) {
  const cwd = tempDir();
  writeFileSync(join(cwd, 'taxonomy.yaml'), taxonomy);
  const args = ['validate', '--format', 'json', '--runtime', runtimeOf(block), '--taxonomy', 'taxonomy.yaml'];
  if (outputs) args.push('--outputs', '-');
  const { stdout } = await runCli(args, { cwd, input: outputs, env: variablesOf(block.code) });
  return JSON.parse(stdout).errors.map(
    ({ line, message }) => `${block.page}:${block.line + line - 1}: ${message}`,
  );
}

async function problemsOf(pages) {
  const problems = [];
  for (const page of pages) {
    for (const block of wholeFiles([page], 'events')) problems.push(...(await validate(block, block.code)));
    for (const block of wholeFiles([page], 'outputs'))
      problems.push(...(await validate(block, taxonomyAt(block, page), block.code)));
  }
  return problems;
}

test('every whole taxonomy and outputs.yaml in the manual is valid', async () => {
  const pages = manual();
  expect(wholeFiles(pages, 'events')).not.toEqual([]);
  expect(wholeFiles(pages, 'outputs')).not.toEqual([]);
  expect(await problemsOf(pages)).toEqual([]);
});

test('a fault in either kind of file is named with its page and line', async () => {
  const page = (name, ...lines) =>
    parsePage(name, ['# Title', '```yaml', 'version: 1', ...lines, '```'].join('\n'));
  const pages = [
    page('a.md', 'categories: { c: [e] }', 'events: { e: { severity: 11 } }'),
    page('b.md', 'app_name: shop', 'host: web-1', 'outputs: { log: { type: stdot } }'),
  ];
  expect(await problemsOf(pages)).toEqual([
    expect.stringMatching(/^a\.md:5: .*severity/),
    expect.stringMatching(/^b\.md:6: .*stdot/),
  ]);
});
