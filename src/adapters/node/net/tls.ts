import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { createSecureContext, type SecureContext } from 'node:tls';
import { flagSetting, invalidSetting, rejectUnknown, textSetting } from '../../../core/settings.ts';
import { errorCode } from '../local/system.ts';

/** How a connection is secured. The receiver's certificate is always verified. */
export interface TlsOptions {
  /** The path of a PEM file that replaces the system's roots. */
  tlsCa?: string;
  /** The path of the client's PEM certificate, for mTLS. Needs `tlsKey`. */
  tlsCert?: string;
  /** The path of the client's PEM key, for mTLS. Needs `tlsCert`. */
  tlsKey?: string;
  tlsPolicy?: {
    /** Allow TLS 1.2, with forward-secret AEAD suites. By default only TLS 1.3 is spoken. */
    allowTls12?: boolean;
    /** With `allowTls12`, allow the other TLS 1.2 suites that Node does, and warn. */
    allowWeakCiphers?: boolean;
  };
}

/** TLS settings with their files read. */
export interface LoadedTls {
  /** For `tls.connect` or an agent. */
  readonly connect: { readonly secureContext: SecureContext; readonly rejectUnauthorized: true };
  /** For the logger, if the policy is weak. */
  readonly warning: string | undefined;
}

export const HANDSHAKE_TIMEOUT_MS = 10_000;

const MAX_PATH_BYTES = 4096;
const MAX_SHOWN_PATH = 160;
const SECURE_SUITES =
  'TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256:TLS_AES_128_GCM_SHA256:ECDHE+AESGCM:ECDHE+CHACHA20';
const CERTIFICATE_BLOCK = /-----BEGIN CERTIFICATE-----[^-]*(-----END CERTIFICATE-----)?/g;

/** Parts options into the TLS ones and the rest. */
export function splitTls<Options extends TlsOptions>(
  options: Options,
): [TlsOptions, Omit<Options, keyof TlsOptions>] {
  const { tlsCa, tlsCert, tlsKey, tlsPolicy, ...rest } = { ...options };
  return [{ tlsCa, tlsCert, tlsKey, tlsPolicy }, rest];
}

/** Checks the TLS options without reading a file, and gives the policy. Throws `invalid_config`. */
export function checkTls(options: TlsOptions): { tls12: boolean; weak: boolean } {
  const { tlsCert, tlsKey, tlsPolicy = {} } = options;
  for (const name of ['tlsCa', 'tlsCert', 'tlsKey'] as const) {
    // Empty stands for unset, as `${CA_FILE:-}` gives it.
    if (options[name] !== undefined) textSetting(name, options[name], MAX_PATH_BYTES, 0);
  }
  if (tlsCert && !tlsKey) throw invalidSetting('tlsCert', 'needs tlsKey beside it');
  if (tlsKey && !tlsCert) throw invalidSetting('tlsKey', 'needs tlsCert beside it');
  if (typeof tlsPolicy !== 'object') throw invalidSetting('tlsPolicy', 'must be an object');
  const { allowTls12, allowWeakCiphers, ...unknown } = { ...tlsPolicy };
  rejectUnknown(unknown);
  const tls12 = flagSetting('tlsPolicy.allowTls12', allowTls12);
  return { tls12, weak: flagSetting('tlsPolicy.allowWeakCiphers', allowWeakCiphers) && tls12 };
}

function readPem(name: string, path: string, holds: string, parse: (text: string) => unknown): string {
  if (path.includes('-----BEGIN')) throw invalidSetting(name, 'must be the path of a PEM file, not its text');
  // What is very long may be an encoded key. The system's error would repeat it, so that is not kept.
  const file = path.length <= MAX_SHOWN_PATH ? JSON.stringify(path) : 'a file';
  let text: string | undefined;
  try {
    if (statSync(path).isFile()) text = readFileSync(path, 'utf8');
  } catch (error) {
    throw invalidSetting(name, `names ${file}, which cannot be read (${errorCode(error)})`);
  }
  if (text === undefined) throw invalidSetting(name, `names ${file}, which is not a regular file`);
  try {
    parse(text);
  } catch (cause) {
    throw invalidSetting(name, `names ${file}, which does not hold ${holds} in PEM`, cause);
  }
  return text;
}

/** Node passes over a damaged root without a word, and then trusts nobody. */
function parseCertificates(text: string): X509Certificate[] {
  return (text.match(CERTIFICATE_BLOCK) ?? ['']).map((block) => new X509Certificate(block));
}

/** Checks the options and reads their files. Throws `invalid_config` for a missing file or bad PEM. */
export function loadTls(options: TlsOptions): LoadedTls {
  const { tls12, weak } = checkTls(options);
  const { tlsCa, tlsCert, tlsKey } = options;
  const ca = tlsCa ? readPem('tlsCa', tlsCa, 'certificates', parseCertificates) : undefined;
  const cert = tlsCert ? readPem('tlsCert', tlsCert, 'certificates', parseCertificates) : undefined;
  const key = tlsKey ? readPem('tlsKey', tlsKey, 'an unencrypted private key', createPrivateKey) : undefined;
  if (cert && key && !new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) {
    throw invalidSetting('tlsKey', 'is not the key of tlsCert');
  }
  let secureContext: SecureContext;
  try {
    const minVersion = tls12 ? 'TLSv1.2' : 'TLSv1.3';
    secureContext = createSecureContext({
      ca,
      cert,
      key,
      minVersion,
      ...(!weak && { ciphers: SECURE_SUITES }),
    });
  } catch (cause) {
    throw invalidSetting('tlsCert', `cannot be used (${errorCode(cause)})`, cause);
  }
  return {
    // Said outright, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn verification off.
    connect: { secureContext, rejectUnauthorized: true },
    warning: weak ? 'Weak TLS 1.2 cipher suites are allowed (allow_weak_ciphers).' : undefined,
  };
}
