// A stand-in for the KV v2 read of Vault and OpenBao, written from their HTTP API references.
import { startReceiver } from './receiver.js';

export const VAULT_TOKEN = 'hvs.stand-in-token';

const json = (status, value) => ({
  status,
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(value),
});
const refusal = (status, ...errors) => json(status, { errors });

/**
 * Starts the stand-in on 127.0.0.1, on top of `startReceiver`. `secrets` maps a path with its `data`
 * segment to the secrets there, or to null for a deleted version. With `namespace`, they are only in it.
 * Set `vault.sealed` to seal it, or `vault.receiver.respond` to make it misbehave.
 * `vault.block` is its `secrets.vault` block, and `vault.options` the same in code.
 */
export async function startVault(secrets = {}, { namespace, tls } = {}) {
  function respond({ method, url, headers }) {
    const { pathname } = new URL(url, 'http://127.0.0.1');
    if (!pathname.startsWith('/v1/')) return refusal(404);
    if (pathname.includes('//')) return { status: 301, headers: { location: pathname.replace(/\/+/g, '/') } };
    if (vault.sealed) return refusal(503, 'Vault is sealed');
    if (headers['x-vault-token'] !== VAULT_TOKEN || headers['x-vault-namespace'] !== namespace)
      return refusal(403, 'permission denied');
    if (method !== 'GET') return refusal(405, 'unsupported operation');
    const path = decodeURIComponent(pathname.slice('/v1/'.length));
    if (!Object.hasOwn(secrets, path) || !path.includes('/data/')) return refusal(404);
    const data = secrets[path];
    const time = '2027-01-02T03:04:05.678Z';
    const metadata = { created_time: time, deletion_time: data ? '' : time, destroyed: false, version: 1 };
    const envelope = { lease_id: '', renewable: false, lease_duration: 0, warnings: null, auth: null };
    return json(data ? 200 : 404, { ...envelope, data: { data, metadata } });
  }

  const receiver = await startReceiver({ respond, tls });
  const shared = { address: receiver.origin, token: VAULT_TOKEN };
  const vault = {
    receiver,
    sealed: false,
    requests: receiver.requests,
    address: receiver.origin,
    block: { ...shared, allow_insecure_http: !tls, allow_private_ranges: true },
    options: { ...shared, allowInsecureHttp: !tls, allowPrivateRanges: true },
  };
  return vault;
}
