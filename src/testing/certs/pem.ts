import type { KeyObject } from 'node:crypto';
import { writeFileSync } from 'node:fs';

/** Writes DER bytes as one PEM block of this `label`, such as `CERTIFICATE`, with mode 0600. Gives the text. */
export function writePem(path: string, label: string, der: Uint8Array): string {
  const body = Buffer.from(der)
    .toString('base64')
    .replace(/.{1,64}/g, '$&\n');
  const text = `-----BEGIN ${label}-----\n${body}-----END ${label}-----\n`;
  writeFileSync(path, text, { mode: 0o600 });
  return text;
}

/** Writes an elliptic-curve private key as PEM, with mode 0600. Gives the text. Throws for any other key. */
export function writeEcKey(path: string, key: KeyObject): string {
  return writePem(path, 'EC PRIVATE KEY', key.export({ type: 'sec1', format: 'der' }));
}
