export { auditOf } from './exchange.ts';
export { auditFetch, auditHono } from './fetch.ts';
export type { AuditHints, MiddlewareOptions, RequestAudit, RequestFacts } from './types.ts';
