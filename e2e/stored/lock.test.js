import { readdirSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { fileOutput } from 'auditline/node';
import { expect, onTestFinished, test } from 'vitest';
import { runScript } from '../support/child.js';
import { copyFixture, openAuditor, readFixture } from './support.js';

test('a stale lock of version 1 is taken over, and its file is added to', async () => {
  const dir = copyFixture('lock-v1');
  const path = join(dir, 'audit.log');
  utimesSync(`${path}.lock`, 0, 0);
  const { auditor, errors } = openAuditor(fileOutput({ path }));
  auditor.emit('invoice_paid', { actor_id: 'u7', cents: 2 });
  await auditor.close();

  const lines = readFileSync(path, 'utf8').match(/.*\n/g);
  expect(lines).toEqual([readFixture('lock-v1/audit.log'), expect.stringContaining('"cents":2')]);
  expect(readdirSync(dir)).toEqual(['audit.log']);
  expect(errors).toEqual([]);
});

test('a lock of version 1 whose owner still touches it is respected, and the owner named', async () => {
  const path = join(copyFixture('lock-v1'), 'audit.log');
  const heartbeat = setInterval(() => utimesSync(`${path}.lock`, new Date(), new Date()), 50);
  onTestFinished(() => clearInterval(heartbeat));
  const { stderr } = await runScript(
    `import { createAuditor, devTaxonomy, fileOutput } from 'auditline/node';
    createAuditor({ taxonomy: devTaxonomy('e'), appName: 'a', outputs: { main: fileOutput({ path: process.env.LOG }) } });`,
    { env: { LOG: path } },
  );
  expect(stderr).toContain('already being written by process 4242 on "web-1"');
  expect(readFileSync(`${path}.lock`, 'utf8')).toBe(readFixture('lock-v1/audit.log.lock'));
});
