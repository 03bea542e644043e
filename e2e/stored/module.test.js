import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runNode } from '../support/cli.js';
import { PROJECT } from '../support/install.js';
import { copyFixture } from './support.js';

/** Runs `source`, saved under this name beside the generated module, through Node with these arguments. */
function runBeside(name, source, ...args) {
  const cwd = copyFixture('module-v1');
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(PROJECT, join(cwd, 'node_modules/auditline'), 'junction');
  writeFileSync(join(cwd, name), source);
  return runNode([...args, name], { cwd });
}

test('a generated module of format 1 still validates, grades and strips as its taxonomy says', async () => {
  const { stdout, stderr } = await runBeside(
    'main.mjs',
    `import { createAuditor } from 'auditline';
    import taxonomy, { invoicePaid, signInFailed } from './taxonomy.gen.mjs';
    const records = [];
    const main = { output: { write: (line) => void records.push(JSON.parse(line)) }, excludeLabels: ['personal'] };
    const auditor = createAuditor({ taxonomy, appName: 'shop', host: 'web-1', outputs: { main } });
    const codes = [
      invoicePaid({ actor_id: 'u7', cents: 1, payer_email: 'zoe@example.com' }).with({ reason: 'renewal' }),
      signInFailed({ actor_id: 'u8', reason: 'locked', source_ip: '192.0.2.7' }),
      invoicePaid({ actor_id: 'u7' }),
      invoicePaid({ actor_id: 'u7', cents: 1.5 }),
      signInFailed({ actor_id: 'u8', reason: 'bored' }),
    ].map((event) => auditor.tryEmit(event)?.code ?? 'ok');
    console.log(JSON.stringify({ codes, records }));`,
  );
  expect(stderr).toBe('');
  const { codes, records } = JSON.parse(stdout);
  expect(codes).toEqual(['ok', 'ok', 'missing_field', 'invalid_value', 'invalid_value']);
  expect(records).toMatchObject([
    { event_type: 'invoice_paid', severity: 3, event_category: 'billing', cents: 1, reason: 'renewal' },
    { event_type: 'sign_in_failed', severity: 8, event_category: 'security', reason: 'locked' },
  ]);
  expect(stdout).not.toMatch(/payer_email|source_ip/);
});

test('its types still compile, and still catch mistakes', async () => {
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--lib', 'es2023,webworker'];
  const result = await runBeside(
    'main.mts',
    `import { createAuditor } from 'auditline';
    import taxonomy, { invoicePaid } from './taxonomy.gen.mjs';
    const auditor = createAuditor({ taxonomy, appName: 'shop', host: 'web-1', outputs: {} });
    auditor.emit(invoicePaid({ actor_id: 'u7', cents: 1 }));
    auditor.emit('sign_in_failed', { actor_id: 'u8', reason: 'locked' });
    // @ts-expect-error: cents is missing
    auditor.emit('invoice_paid', { actor_id: 'u7' });
    // @ts-expect-error: not in the enum
    auditor.emit('sign_in_failed', { actor_id: 'u8', reason: 'bored' });`,
    join(PROJECT, 'node_modules/typescript/bin/tsc'),
    ...flags,
  );
  expect(result).toMatchObject({ code: 0, stdout: '' });
});
