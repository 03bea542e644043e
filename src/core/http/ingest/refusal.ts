import { AuditError } from '../../errors.ts';

/** Turns a whole request away. The client reads the message. */
export function refusal(status: number, message: string): AuditError {
  return new AuditError('invalid_value', message, { status, reason: 'refused' });
}

export function isRefusal(thrown: unknown): thrown is AuditError & { status: number } {
  return thrown instanceof AuditError && thrown.reason === 'refused';
}
