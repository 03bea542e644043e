import type { Bounds } from '../../settings.ts';
import { described, duration, flag, optional, section, text } from '../../yaml/schema.ts';
import { tlsKeys } from '../tls-keys.ts';

export const SECRET_TIMEOUT: Bounds = [10_000, 1000, 120_000];

export function storeSchema() {
  return section({
    address: described("The server's URL.", text()),
    token: described('Sent as X-Vault-Token.', text()),
    namespace: optional('Sent as X-Vault-Namespace.', text()),
    allow_insecure_http: optional('Allow a plain http address.', flag()),
    allow_private_ranges: optional('On Node, allow loopback and private addresses.', flag()),
    ...tlsKeys(),
  });
}

export function secretsSchema() {
  return section({
    timeout: optional('One deadline for all lookups. Default 10s.', duration(SECRET_TIMEOUT)),
    vault: optional('The Vault server for ref+vault:// references.', storeSchema()),
    openbao: optional('The OpenBao server for ref+openbao:// references.', storeSchema()),
  });
}
