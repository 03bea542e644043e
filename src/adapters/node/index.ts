export * from '../../core/index.ts';
export { createAuditor } from './auditor.ts';
export { hmacSigner, verifyRecord } from './hmac.ts';
export * from './local/index.ts';
