import { KeyObject, webcrypto } from 'node:crypto';
import { createRequire } from 'node:module';
import type * as X509 from '@peculiar/x509';

/** A certificate in DER, with its private key. */
export interface Issued {
  readonly der: Uint8Array;
  readonly key: KeyObject;
}

export interface Subject {
  readonly commonName: string;
  readonly usage: 'serverAuth' | 'clientAuth';
  readonly names?: X509.JsonGeneralName[];
  readonly expired?: boolean;
}

const ECDSA = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const HOUR_MS = 3_600_000;
/** A container's clock may be a little behind. */
const SKEW_MS = 60_000;

function loadLibrary(): typeof X509 {
  try {
    // Not `import()`, which Jest refuses in CommonJS.
    return createRequire(import.meta.url)('@peculiar/x509');
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw cause;
    throw new Error(
      'auditline/testing/certs needs the package @peculiar/x509. Run: npm install --save-dev @peculiar/x509@1',
      { cause },
    );
  }
}

/** A new, self-signed certificate authority. */
export async function createAuthority(): Promise<{ root: Issued; issue(subject: Subject): Promise<Issued> }> {
  const x509 = loadLibrary();
  const now = Date.now();
  const issuer = `CN=auditline test CA ${webcrypto.randomUUID()}`;
  const newKeys = () => webcrypto.subtle.generateKey(ECDSA, true, ['sign', 'verify']);
  const rootKeys = await newKeys();

  async function sign(
    subject: string,
    keys: webcrypto.CryptoKeyPair,
    extensions: X509.Extension[],
    expired = false,
  ): Promise<Issued> {
    const start = expired ? now - 2 * HOUR_MS : now;
    const certificate = await x509.X509CertificateGenerator.create(
      {
        subject,
        issuer,
        notBefore: new Date(start - SKEW_MS),
        notAfter: new Date(start + HOUR_MS),
        publicKey: keys.publicKey,
        signingKey: rootKeys.privateKey,
        signingAlgorithm: ECDSA,
        extensions,
      },
      webcrypto,
    );
    return { der: new Uint8Array(certificate.rawData), key: KeyObject.from(keys.privateKey) };
  }

  return {
    root: await sign(issuer, rootKeys, [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
    ]),
    async issue({ commonName, usage, names, expired }: Subject): Promise<Issued> {
      const extensions = [
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage[usage]]),
        ...(names ? [new x509.SubjectAlternativeNameExtension(names)] : []),
      ];
      return sign(`CN=${commonName}`, await newKeys(), extensions, expired);
    },
  };
}
