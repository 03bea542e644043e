/** What went wrong, for programs. */
export type AuditErrorCode =
  | 'unknown_event'
  | 'missing_field'
  | 'unknown_field'
  | 'invalid_value'
  | 'reserved_field'
  | 'invalid_taxonomy'
  | 'invalid_config'
  | 'secret_failed'
  | 'closed'
  | 'buffer_full'
  | 'event_too_large'
  | 'address_blocked'
  | 'delivery_failed'
  | 'malformed_signature';

/** Where a committed event stands at one output. */
export type DeliveryState = 'delivered' | 'pending' | 'dropped';

/** One fault in a taxonomy or a config. */
export interface Problem {
  readonly message: string;
  /** The dotted key path, such as `outputs.trail.file.path`; empty for the document as a whole. */
  readonly path: string;
  readonly hint?: string;
  readonly file?: string;
  /** Counts from 1. Absent when the input was an object. */
  readonly line?: number;
  readonly column?: number;
}

/** The properties that an {@link AuditError} has, each only where it applies. */
export interface AuditErrorDetails {
  readonly cause?: unknown;
  readonly eventType?: string;
  /** The names of the fields at fault, sorted. */
  readonly fields?: readonly string[];
  /** The name of the output at fault. */
  readonly output?: string;
  /** From `commit`: where the event stands at each output that it was routed to. */
  readonly outputs?: Readonly<Record<string, DeliveryState>>;
  /** From `flush` and `close`: the number of records dropped or undelivered, by output. */
  readonly counts?: Readonly<Record<string, number>>;
  /** The receiver's HTTP status. */
  readonly status?: number;
  /** A finer cause than `code`, such as the range of a blocked address. */
  readonly reason?: string;
  /** Every fault of a taxonomy or a config. `path`, `file`, `line` and `column` repeat the first. */
  readonly problems?: readonly Problem[];
  readonly path?: string;
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
}

export interface AuditError extends Omit<AuditErrorDetails, 'cause'> {}

/** Every error of this library. It names fields and keys, and never holds a value, a record or a secret. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the constructor assigns the details, all optional
export class AuditError extends Error {
  declare readonly code: AuditErrorCode;

  constructor(code: AuditErrorCode, message: string, { cause, ...details }: AuditErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    Object.assign(this, { name: 'AuditError', code }, details);
  }
}

/** Like `instanceof AuditError`, but also true across the ESM and CommonJS copies of the library. */
export function isAuditError(value: unknown): value is AuditError {
  const error = value as Partial<AuditError> | null | undefined;
  return error?.name === 'AuditError' && typeof error.code === 'string';
}

/** Wraps a failure as `delivery_failed`. Only our own messages are repeated: another's may quote a record. */
export function deliveryFailed(what: string, cause?: unknown, details?: AuditErrorDetails): AuditError {
  const message = isAuditError(cause) ? `${what}: ${cause.message}` : `${what}.`;
  return new AuditError('delivery_failed', message, { cause, ...details });
}
