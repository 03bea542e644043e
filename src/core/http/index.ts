export { auditOf } from './exchange.ts';
export { auditFetch, auditHono } from './fetch.ts';
export { createIngestHandler } from './ingest/handler.ts';
export type { IngestHandler, IngestOptions, IngestReply, SeenState, SeenStore } from './ingest/types.ts';
export type { AuditHints, MiddlewareOptions, RequestAudit, RequestAuditFor, RequestFacts } from './types.ts';
