export { auditExpress, auditFastify, auditHttp } from './middleware.ts';
export { type NodeContext, toNodeHandler } from './node-handler.ts';
export { currentAudit } from './scope.ts';
