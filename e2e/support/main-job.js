import { cpSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { verifyRecord } from '../../src/core/index.ts';
import { PROJECT, run } from './install.js';

const KEY = 'a-key-of-more-than-16-bytes';
const IMPORTS = {
  mjs: "import { loadAuditor } from 'auditline/node';",
  cjs: "const { loadAuditor } = require('auditline/node');",
};

/** In a project that has the package: YAML in, and a stripped line on stdout and a signed one in a file out. */
export function expectMainJob(app, extension, command = [process.execPath]) {
  const dir = mkdtempSync(join(app, 'job-'));
  for (const name of ['taxonomy.yaml', 'outputs.yaml'])
    cpSync(join(PROJECT, 'examples/node', name), join(dir, name));
  const script = `${IMPORTS[extension]}
    loadAuditor({ taxonomyPath: 'taxonomy.yaml', configPath: 'outputs.yaml', env: { AUDIT_DIR: '.', AUDIT_KEY: '${KEY}' } })
      .then(async (auditor) => {
        await auditor.commit('invoice_paid', { actor_id: 'u7', cents: 1200, payer_email: 'é@example.com' });
        await auditor.close();
      });`;
  writeFileSync(join(dir, `job.${extension}`), script);

  const printed = JSON.parse(run(dir, ...command, `job.${extension}`));
  expect(printed).toMatchObject({ event_type: 'invoice_paid', app_name: 'shop', cents: 1200 });
  expect(printed).not.toHaveProperty('payer_email');
  const line = readFileSync(join(dir, 'audit.log'), 'utf8');
  expect(JSON.parse(line)).toMatchObject({ ...printed, payer_email: 'é@example.com', _seq: 1 });
  expect(verifyRecord(line, { k1: { algorithm: 'HMAC-SHA-256', value: KEY } })).toBe(true);
}
