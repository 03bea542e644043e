// Vault's and OpenBao's KV v2 engine. A runtime supplies the means to make the request.
import { type HeaderMap, headerValue } from '../../delivery/headers.ts';
import { parseEndpoint } from '../../delivery/http.ts';
import { ignore } from '../../hooks.ts';
import { printAs } from '../../redact.ts';
import { flagSetting, invalidSetting } from '../../settings.ts';
import { decodeUtf8 } from '../../utf8.ts';
import { isMapping } from '../../yaml/scalar.ts';
import { lookupFailure, type SecretContext, type SecretProvider } from './provider.ts';

export const STORE_SCHEMES = ['vault', 'openbao'] as const;
export type StoreScheme = (typeof STORE_SCHEMES)[number];

/** The options that a store has in every runtime. */
export interface VaultOptions {
  /** https, without credentials. */
  address: string | URL;
  token: string;
  namespace?: string;
  /** Allow a plain http address. */
  allowInsecureHttp?: boolean;
  /** On Node, allow loopback and private addresses. Other runtimes cannot see addresses. */
  allowPrivateRanges?: boolean;
}

export interface VaultSettings {
  readonly address: URL;
  readonly headers: HeaderMap;
  readonly allowPrivateRanges: boolean;
  /** The options that only the runtime can know. */
  readonly own: object;
}

/** One GET, with no redirect or retry. `body` is absent if it passed the limit or broke off. */
export type VaultGet = (
  url: URL,
  context: SecretContext,
) => Promise<{ status: number; body: Uint8Array | undefined }>;

export const MAX_REPLY_BYTES = 1_048_576;
const REQUEST_TIMEOUT_MS = 30_000;

const STATUS_HINTS: Readonly<Record<number, string>> = {
  403: ': authentication failed, or the token may not read that path',
  503: ': it is sealed, or down for maintenance',
};

/** Checks the options, with no I/O. Throws `invalid_config`. */
export function vaultSettings(options: VaultOptions): VaultSettings {
  const { address: text, token, namespace = '', allowInsecureHttp, allowPrivateRanges, ...own } = options;
  const address = parseEndpoint('address', text, flagSetting('allowInsecureHttp', allowInsecureHttp));
  if (address.search || address.hash) throw invalidSetting('address', 'must have no query or fragment');
  if (!token) throw invalidSetting('token', 'is required, and must not be empty');
  const headers = {
    'x-vault-token': headerValue('token', token),
    ...(headerValue('namespace', namespace) && { 'x-vault-namespace': namespace }),
  };
  return { address, headers, allowPrivateRanges: flagSetting('allowPrivateRanges', allowPrivateRanges), own };
}

/** The secrets in the body of a 200, or nothing if it has no inner object. */
function readSecrets(body: Uint8Array | undefined): Record<string, string> | undefined {
  if (!body) throw lookupFailure("The store's reply is over 1 MiB, or broke off");
  let value: unknown;
  try {
    value = JSON.parse(decodeUtf8(body));
  } catch {
    throw lookupFailure("The store's reply is not JSON");
  }
  for (let depth = 0; depth < 2 && isMapping(value); depth++) {
    value = value.data;
    if (value == null) return;
    if (depth && isMapping(value)) {
      if (Object.values(value).every((member) => typeof member === 'string'))
        return value as Record<string, string>;
      throw lookupFailure('A value at that path is not a string');
    }
  }
  throw lookupFailure("The store's reply is not that of a KV v2 engine");
}

export function storeProvider(
  scheme: StoreScheme,
  { address }: VaultSettings,
  get: VaultGet,
): SecretProvider {
  const base = address.origin + address.pathname.replace(/\/+$/, '');
  const provider: SecretProvider = {
    scheme,
    async resolvePath(path, context) {
      const { signal } = context;
      const url = new URL(`${base}/v1/${path.split('/').map(encodeURIComponent).join('/')}`);
      const request = new AbortController();
      const abort = (): void => request.abort();
      const timer = setTimeout(abort, REQUEST_TIMEOUT_MS);
      signal.addEventListener('abort', abort);
      try {
        const { status, body } = await get(url, { ...context, signal: request.signal });
        if (status === 200) return readSecrets(body);
        if (status === 404) return;
        throw lookupFailure(`The store answered ${status || 'with a redirect'}${STATUS_HINTS[status] ?? ''}`);
      } finally {
        clearTimeout(timer);
        signal.removeEventListener('abort', abort);
      }
    },
  };
  return printAs(provider, { scheme, address: address.origin });
}

async function readBounded({ body }: Response): Promise<Uint8Array | undefined> {
  const reader = body?.getReader();
  const bytes = new Uint8Array(MAX_REPLY_BYTES);
  let size = 0;
  for (let next = await reader?.read(); next?.value; next = await reader?.read()) {
    if (size + next.value.length > MAX_REPLY_BYTES) {
      reader?.cancel().catch(ignore);
      return;
    }
    bytes.set(next.value, size);
    size += next.value.length;
  }
  return bytes.subarray(0, size);
}

/** Away from Node, a store has no options but the shared ones. */
export function refuseOwnOptions(own: object): void {
  for (const key in own) {
    const rule = /^tls/.test(key) ? 'works only on Node, and is not available here' : 'is not a known option';
    throw invalidSetting(key, rule);
  }
}

/** A store reached by plain `fetch`, for the runtimes that have no sockets. */
export function fetchStore(scheme: StoreScheme, options: VaultOptions): SecretProvider {
  const settings = vaultSettings(options);
  refuseOwnOptions(settings.own);
  return storeProvider(scheme, settings, async (url, { signal }) => {
    try {
      const response = await fetch(url, { headers: settings.headers, redirect: 'manual', signal });
      return { status: response.status, body: await readBounded(response) };
    } catch {
      // Some runtimes put the whole URL in their error, so it is not kept.
      throw lookupFailure(`The request to ${url.origin} failed`);
    }
  });
}
