import { STANDARD_FIELDS } from '../taxonomy/standard-fields.ts';
import { own } from '../taxonomy/taxonomy.ts';

/** The CEF keys of the standard fields. Those not listed keep their own name. */
const STANDARD_CEF_KEYS: Readonly<Record<string, string>> = {
  actor_id: 'suser',
  actor_uid: 'suid',
  dest_host: 'dhost',
  dest_ip: 'dst',
  dest_port: 'dpt',
  end_time: 'end',
  file_hash: 'fileHash',
  file_name: 'fname',
  file_path: 'filePath',
  file_size: 'fsize',
  message: 'msg',
  method: 'requestMethod',
  path: 'request',
  protocol: 'app',
  referrer: 'requestContext',
  request_id: 'externalId',
  role: 'spriv',
  source_host: 'shost',
  source_ip: 'src',
  source_port: 'spt',
  start_time: 'start',
  target_id: 'duser',
  target_role: 'dpriv',
  target_uid: 'duid',
  transport: 'proto',
  user_agent: 'requestClientApplication',
};

/** The CEF keys of what the library writes itself, by JSON key. */
export const FRAMEWORK_CEF_KEYS: Readonly<Record<string, string>> = {
  timestamp: 'rt',
  event_type: 'act',
  duration_ms: 'cn1',
  app_name: 'deviceProcessName',
  host: 'dvchost',
  timezone: 'dtz',
  pid: 'dvcpid',
  event_category: 'cat',
  _invalid: '_invalid',
  _origin: '_origin',
  _origin_time: '_originTime',
  _claimed_actor: '_claimedActor',
  _event_id: '_eventId',
  _chain: '_chain',
  _seq: '_seq',
  _prev: '_prev',
  _hmac_version: '_hmacVersion',
  _hmac: '_hmac',
};

export function frameworkCefKeys(): string[] {
  return [...Object.values(FRAMEWORK_CEF_KEYS), 'cn1Label'];
}

/**
 * A distinct CEF key for each standard field and each of `names`. Whoever comes first keeps a contested
 * key and the others get `x_` in front, so no caller's field can take the place of ours or a standard one.
 */
export function cefKeysFor(
  names: Iterable<string>,
  mapping: Readonly<Record<string, string>> = {},
): Map<string, string> {
  const taken = new Set(['', ...frameworkCefKeys()]);
  const keys = new Map<string, string>();
  for (const name of new Set([...STANDARD_FIELDS, ...names])) {
    let key = (own(mapping, name) ?? own(STANDARD_CEF_KEYS, name)) || name.replace(/\W/gu, '_');
    while (taken.has(key)) key = `x_${key}`;
    taken.add(key);
    keys.set(name, key);
  }
  return keys;
}
