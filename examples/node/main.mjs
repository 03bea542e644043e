import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { loadAuditor, verifyRecord } from 'auditline/node';

const AUDIT_DIR = process.env.AUDIT_DIR ?? fileURLToPath(new URL('../../out/example', import.meta.url));
const AUDIT_KEY = process.env.AUDIT_KEY ?? 'an-example-key-not-a-secret';
mkdirSync(AUDIT_DIR, { recursive: true });

const auditor = await loadAuditor({
  taxonomyPath: new URL('taxonomy.yaml', import.meta.url),
  configPath: new URL('outputs.yaml', import.meta.url),
  env: { ...process.env, AUDIT_DIR, AUDIT_KEY },
});

auditor.emit('invoice_paid', { actor_id: 'u7', cents: 1200, payer_email: 'u7@example.com' });

// A view carries fields for all of its events. commit resolves once the record is on disk.
const request = auditor.with({ actor_id: 'u9', source_ip: '192.0.2.7' });
await request.commit('sign_in_failed', { reason: 'wrong_password' });

console.error(`\nRefused: ${auditor.tryEmit('invoice_paid', { actor_id: 'u7', cents: '12.00' }).message}`);

// Enough events to rotate the file, kept off the console.
auditor.setRoute('console', { excludeCategories: ['billing'] });
for (let invoice = 0; invoice < 3000; invoice++)
  auditor.emit('invoice_paid', { actor_id: 'u7', cents: invoice });
await auditor.close();

const last = readFileSync(`${AUDIT_DIR}/audit.log`, 'utf8').trimEnd().split('\n').at(-1);
const verified = verifyRecord(last, { k1: { algorithm: 'HMAC-SHA-256', value: AUDIT_KEY } });
console.error(`\nWrote ${auditor.health().outputs.trail.delivered} signed records to ${AUDIT_DIR}:`);
for (const name of readdirSync(AUDIT_DIR)) console.error(`  ${name}`);
console.error(`\nThe last one ${verified ? 'verifies' : 'DOES NOT VERIFY'}:\n${last}`);
