// Three ways into one auditor: ingest for the page, ingest for the Worker, and middleware for our own routes.
import { createHash, timingSafeEqual } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { auditExpress, auditOf, createIngestHandler, toNodeHandler } from 'auditline/node';
import express from 'express';
import { MEMBERS, SIGN_IN_COOKIE, userOf } from './stand-ins.js';

const digest = (text) => createHash('sha256').update(text).digest();
const isSameSecret = (given, wanted) => timingSafeEqual(digest(given), digest(wanted));

/** The page is not trusted: its session says who acted, and it may report only what happens in a page. */
const pageIngest = (auditor) =>
  createIngestHandler({
    auditor,
    accept: ['page'],
    authenticate(request, { clientIp }) {
      const user = userOf(request.headers.get('cookie'));
      return user ? { actor_id: user, source_ip: clientIp, source_tier: 'page' } : null;
    },
  });

/** The Worker is trusted, because it has a secret that no page has. So is its word on `requested_by`. */
const workerIngest = (auditor, token) =>
  createIngestHandler({
    auditor,
    accept: ['worker'],
    authenticate: (request) =>
      isSameSecret(request.headers.get('authorization') ?? '', `Bearer ${token}`)
        ? { actor_id: 'export-worker', source_tier: 'worker' }
        : null,
  });

/** One event for each request whose route names one, whether it succeeds or fails. */
const routeAudit = (auditor) =>
  auditExpress({
    auditor,
    build: (hints, request) =>
      hints.eventType && {
        type: hints.eventType,
        fields: {
          actor_id: hints.actorId,
          target_id: hints.targetId,
          outcome: request.aborted ? 'aborted' : request.status < 400 ? 'success' : 'failure',
          request_id: request.requestId,
          source_ip: request.clientIp,
          source_tier: 'backend',
        },
      },
  });

function requireUser(request, response, next) {
  response.locals.user = userOf(request.headers.cookie);
  if (response.locals.user) next();
  else response.sendStatus(401);
}

/** Gives the listener for `node:http`. */
export function createBackend({ trail, origin, pageScript, workerOrigin, workerToken }) {
  const members = MEMBERS.map((member) => ({ ...member, suspended: false }));
  const audit = routeAudit(trail.auditor);
  const app = express();

  app.use('/audit/page', toNodeHandler(pageIngest(trail.auditor)));
  app.use('/audit/worker', toNodeHandler(workerIngest(trail.auditor, workerToken)));

  const setSuspended = (eventType, suspended) => (request, response) => {
    const { id } = request.params;
    // Before the work, so that a failed attempt is recorded too.
    Object.assign(auditOf(request).hints, { eventType, actorId: response.locals.user, targetId: id });
    const member = members.find((candidate) => candidate.id === id);
    if (member) response.json(Object.assign(member, { suspended }));
    else response.sendStatus(404);
  };

  app.use('/api', requireUser, audit);
  app.put('/api/members/:id/suspension', setSuspended('member_suspended', true));
  app.delete('/api/members/:id/suspension', setSuspended('member_restored', false));
  app.get('/api/session', (_, response) =>
    response.json({ user: response.locals.user, members, workerOrigin }),
  );
  app.get('/api/trail', async (_, response) => response.json(await trail.summary()));
  app.get('/report', requireUser, async (_, response) => response.type('html').send(await trail.report()));

  app.get('/', (request, response, next) => {
    // The Worker knows the page by one origin, so "localhost" will not do.
    if (request.get('host') !== new URL(origin).host) return response.redirect(origin);
    response.set('set-cookie', SIGN_IN_COOKIE);
    response.set(
      'content-security-policy',
      `default-src 'self'; img-src data:; connect-src 'self' ${workerOrigin}`,
    );
    next();
  });
  app.get('/main.js', (_, response) => response.type('js').send(pageScript));
  app.use(express.static(fileURLToPath(new URL('page', import.meta.url))));

  return app.use(audit.errors);
}
