import { flag, optional, section, text } from '../yaml/schema.ts';

/** The YAML keys of Node's TLS options. They stand here because the `secrets` block has them too. */
export function tlsKeys() {
  return {
    tls_ca: optional("A PEM file that replaces the system's roots.", text()),
    tls_cert: optional("The client's PEM certificate, for mTLS. Needs tls_key.", text()),
    tls_key: optional("The client's PEM key, for mTLS. Needs tls_cert.", text()),
    tls_policy: optional(
      'By default only TLS 1.3 is spoken.',
      section({
        allow_tls12: optional('Allow TLS 1.2, with secure suites.', flag()),
        allow_weak_ciphers: optional('With allow_tls12, allow weaker suites too.', flag()),
      }),
    ),
  };
}
