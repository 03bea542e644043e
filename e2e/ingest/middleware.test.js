import { expect, test } from 'vitest';
import { runScript } from '../support/child.js';

test('the HTTP example writes two events for one request, reports its health and metrics, and ends', async () => {
  const { code, stdout, stderr } = await runScript("await import('./examples/http/main.mjs')");
  expect([code, stderr]).toEqual([0, '']);
  const [revoked, deleted, health] = stdout.match(/^\{.*/gm).map((line) => JSON.parse(line));
  expect(revoked).toMatchObject({ event_type: 'session_revoke', source_ip: '127.0.0.1' });
  expect(deleted).toMatchObject({
    event_type: 'user_delete',
    outcome: 'success',
    request_id: revoked.request_id,
  });
  expect(health).toMatchObject({ ready: true, outputs: { console: { delivered: 2 } } });
  expect(stdout).toContain('audit_events_submitted_total 2');
});

test('CommonJS code finds the request that the ES module’s fetch wrapper is handling', async () => {
  const { stdout, stderr } = await runScript(`
    import { createRequire } from 'node:module';
    import { auditFetch } from 'auditline/node';
    const { auditOf, currentAudit } = createRequire(process.cwd() + '/')('auditline/node');
    const handler = (request, audit) => console.log(currentAudit() === audit, auditOf(request) === audit);
    auditFetch({ build() {} }, handler)(new Request('http://shop.example'));`);
  expect([stdout, stderr]).toEqual(['true true\n', '']);
});
