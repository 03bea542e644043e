export { auditExpress, auditFastify, auditHttp } from './middleware.ts';
export { currentAudit } from './scope.ts';
