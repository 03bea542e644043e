export { AuditError, type AuditErrorCode, type DeliveryState, isAuditError, type Problem } from './errors.ts';
export * from './taxonomy/index.ts';
