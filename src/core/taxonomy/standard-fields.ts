import type { FieldType } from './taxonomy.ts';

/** The fields that every event takes without declaring them. */
export interface StandardFields {
  /** What was done. */
  action?: string | null;
  /** Who did it. */
  actor_id?: string | null;
  /** The actor's system user id. */
  actor_uid?: string | null;
  /** The host that was addressed. */
  dest_host?: string | null;
  /** The address that was addressed. */
  dest_ip?: string | null;
  /** The port that was addressed. */
  dest_port?: number | null;
  /** When the activity ended: a `Date` or an RFC 3339 string. */
  end_time?: Date | string | null;
  /** A digest of the file concerned. */
  file_hash?: string | null;
  /** The name of the file concerned. */
  file_name?: string | null;
  /** The path of the file concerned. */
  file_path?: string | null;
  /** The size of the file concerned, in bytes. */
  file_size?: number | null;
  /** Free text for a reader. */
  message?: string | null;
  /** The request's method. */
  method?: string | null;
  /** How it ended, such as `success` or `failure`. */
  outcome?: string | null;
  /** The request's path. */
  path?: string | null;
  /** The application protocol, such as `HTTPS`. */
  protocol?: string | null;
  /** Why it happened or failed. */
  reason?: string | null;
  /** The page that led to the request. */
  referrer?: string | null;
  /** Ties together the events of one request. */
  request_id?: string | null;
  /** The actor's role. */
  role?: string | null;
  /** The actor's session. */
  session_id?: string | null;
  /** The host that the request came from. */
  source_host?: string | null;
  /** The address that the request came from. */
  source_ip?: string | null;
  /** The port that the request came from. */
  source_port?: number | null;
  /** When the activity began: a `Date` or an RFC 3339 string. */
  start_time?: Date | string | null;
  /** What or whom it was done to. */
  target_id?: string | null;
  /** The target's role. */
  target_role?: string | null;
  /** The kind of target. */
  target_type?: string | null;
  /** The target's system user id. */
  target_uid?: string | null;
  /** The transport protocol, such as `tcp`. */
  transport?: string | null;
  /** The client's user agent. */
  user_agent?: string | null;
}

/** The 31 standard fields, sorted. */
export const STANDARD_FIELDS: readonly string[] = [
  'action',
  'actor_id',
  'actor_uid',
  'dest_host',
  'dest_ip',
  'dest_port',
  'end_time',
  'file_hash',
  'file_name',
  'file_path',
  'file_size',
  'message',
  'method',
  'outcome',
  'path',
  'protocol',
  'reason',
  'referrer',
  'request_id',
  'role',
  'session_id',
  'source_host',
  'source_ip',
  'source_port',
  'start_time',
  'target_id',
  'target_role',
  'target_type',
  'target_uid',
  'transport',
  'user_agent',
] satisfies (keyof StandardFields)[];

/** Names that the library writes itself. They can be neither declared nor labelled. */
export const FRAMEWORK_FIELDS: readonly string[] = [
  'timestamp',
  'event_type',
  'severity',
  'event_category',
  'app_name',
  'host',
  'timezone',
  'pid',
];

/** Names that the library writes after the category, in their order. No caller may supply one. */
export const RESERVED_FIELDS: readonly string[] = [
  '_invalid',
  '_origin',
  '_origin_time',
  '_claimed_actor',
  '_event_id',
  '_chain',
  '_seq',
  '_prev',
  '_hmac_version',
  '_hmac',
];

/** The type of a standard field, or nothing for any other name. */
export function standardType(name: string): FieldType | undefined {
  if (!STANDARD_FIELDS.includes(name)) return undefined;
  return /_(port|size)$/.test(name) ? 'int' : name.endsWith('_time') ? 'time' : 'string';
}
