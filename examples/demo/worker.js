// Serves the members' list from the edge, and tells the backend who took it.
import { webhookOutput, withAudit } from 'auditline/worker';
import { MEMBERS, userOf } from './stand-ins.js';
import { taxonomy } from './taxonomy.yaml';

export default withAudit(
  (env) => ({
    taxonomy,
    appName: 'admin-worker',
    outputs: {
      backend: webhookOutput({
        url: env.AUDIT_URL,
        headers: { authorization: `Bearer ${env.AUDIT_TOKEN}` },
        // Only because the demo's backend is on this machine.
        allowInsecureHttp: true,
      }),
    },
  }),
  {
    async fetch(request, env, _ctx, auditor) {
      const headers = {
        'access-control-allow-origin': env.PAGE_ORIGIN,
        'access-control-allow-credentials': 'true',
      };
      if (request.method !== 'POST' || new URL(request.url).pathname !== '/export')
        return new Response('Not found', { status: 404, headers });
      const user = userOf(request.headers.get('cookie'));
      if (!user || request.headers.get('origin') !== env.PAGE_ORIGIN)
        return new Response('Forbidden', { status: 403, headers });

      // No record, no export. With `emit`, the response would go first and the record after it.
      await auditor.commit('members_exported', { requested_by: user, rows: MEMBERS.length });
      return Response.json(MEMBERS, { headers });
    },
  },
);
