import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cefFormatter, fileOutput, hmacSigner, jsonFormatter } from 'auditline/node';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { runCli } from '../support/cli.js';
import { copyFixture, KEY, MADE_AT, openAuditor, readFixture } from './support.js';

describe.each([
  { name: 'chain-json-v1', formatter: jsonFormatter() },
  { name: 'chain-cef-v1', formatter: cefFormatter({ vendor: 'Acme', product: 'Shop', version: '1' }) },
])('$name', ({ name, formatter }) => {
  const checkpoint = readFixture(`${name}/checkpoint.txt`).trim();
  const chain = checkpoint.split(':')[2];

  async function verify(cwd, ...flags) {
    const args = ['verify', 'audit.log', '--key', 'k1=KEY', '--strict', '--format', 'json', ...flags];
    const { code, stdout } = await runCli(args, { cwd, env: { KEY } });
    return { code, ...JSON.parse(stdout) };
  }

  async function appendOne(dir) {
    // By today's date, retention would delete the backup.
    vi.setSystemTime(MADE_AT + 3_600_000);
    onTestFinished(() => vi.useRealTimers());
    const { auditor, errors } = openAuditor({
      output: fileOutput({ path: join(dir, 'audit.log') }),
      formatter,
      signer: hmacSigner({ algorithm: 'HMAC-SHA-256', chain: true, salt: { version: 'k1', value: KEY } }),
    });
    auditor.emit('invoice_paid', { actor_id: 'u7', cents: 7 });
    await auditor.close();
    expect(errors).toEqual([]);
  }

  test('verifies as intact, backup and all, up to its checkpoint', async () => {
    expect(await verify(copyFixture(name), '--checkpoint', checkpoint)).toMatchObject({
      code: 0,
      verdict: 'intact',
      records: 6,
      files: [expect.stringMatching(/\.log\.gz$/), 'audit.log'],
      chains: [{ chain, first: 1, last: 6, confirmed: 6 }],
    });
  });

  test('with its end cut off, is found out by its checkpoint', async () => {
    const dir = copyFixture(name);
    const path = join(dir, 'audit.log');
    writeFileSync(path, readFileSync(path, 'utf8').replace(/.*\n$/, ''));
    expect(await verify(dir, '--checkpoint', checkpoint)).toMatchObject({ code: 1, records: 5 });
  });

  test('is carried on by a new auditor', async () => {
    const dir = copyFixture(name);
    await appendOne(dir);
    expect(await verify(dir, '--checkpoint', checkpoint)).toMatchObject({
      code: 0,
      chains: [{ chain, first: 1, last: 7, confirmed: 6 }],
    });
  });

  test('is carried on from the backup when the live file is empty', async () => {
    const dir = copyFixture(name);
    writeFileSync(join(dir, 'audit.log'), '');
    await appendOne(dir);
    expect(await verify(dir)).toMatchObject({ code: 0, chains: [{ chain, first: 1, last: 4 }] });
  });
});
