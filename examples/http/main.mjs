// An Express app with an audit trail, Prometheus metrics and a health endpoint. It calls itself, then ends.
import { once } from 'node:events';
import {
  auditExpress,
  auditOf,
  createAuditor,
  currentAudit,
  defineTaxonomy,
  prometheusMetrics,
  stdoutOutput,
} from 'auditline/node';
import express from 'express';
import { register } from 'prom-client';

const taxonomy = defineTaxonomy({
  version: 1,
  categories: { admin: ['user_delete', 'session_revoke'] },
  events: {
    user_delete: { fields: { actor_id: { required: true }, outcome: { required: true } } },
    session_revoke: { fields: { target_id: { required: true } } },
  },
});

const auditor = createAuditor({
  taxonomy,
  appName: 'admin',
  outputs: { console: stdoutOutput() },
  ...prometheusMetrics({ registry: register, taxonomy }),
});

const audit = auditExpress({
  auditor,
  // A request whose route names no event, such as a probe, is skipped.
  build: (hints, request) =>
    hints.eventType && {
      type: hints.eventType,
      fields: {
        actor_id: hints.actorId,
        target_id: hints.targetId,
        outcome: request.aborted ? 'aborted' : request.status < 400 ? 'success' : 'failure',
        request_id: request.requestId,
        source_ip: request.clientIp,
        duration_ms: request.durationMs,
      },
    },
});

/** Far from any route, yet its event has the request's id, address and user agent. */
async function revokeSessions(userId) {
  await currentAudit().auditor.commit('session_revoke', { target_id: userId });
}

const app = express().use(audit);

app.delete('/users/:id', async (request, response) => {
  Object.assign(auditOf(request).hints, {
    eventType: 'user_delete',
    actorId: 'u7',
    targetId: request.params.id,
  });
  await revokeSessions(request.params.id);
  response.sendStatus(204);
});

// Not ready once a buffer is nearly full: the next thing to happen would be a drop.
app.get('/healthz', (_request, response) => {
  const { outputs } = auditor.health();
  const ready = Object.values(outputs).every(
    ({ pending, capacity }) => !capacity || pending < 0.9 * capacity,
  );
  response.status(ready ? 200 : 503).json({ ready, outputs });
});

app.get('/metrics', async (_request, response) => {
  response.type(register.contentType).send(await register.metrics());
});

app.use(audit.errors);

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
const call = async (path, init) =>
  (await fetch(`http://127.0.0.1:${server.address().port}${path}`, init)).text();

await call('/users/u7', { method: 'DELETE' });
await auditor.flush();
console.log(await call('/healthz'));
console.log((await call('/metrics')).match(/^audit_.*/gm).join('\n'));

await once(server.close(), 'close');
await auditor.close();
