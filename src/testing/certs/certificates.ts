import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createAuthority, type Issued, type Subject } from './authority.ts';
import { writeEcKey, writePem } from './pem.ts';

/** One certificate, its key and the authority that signed it, each as PEM text and as a file. */
export interface TestIdentity {
  readonly cert: string;
  readonly key: string;
  readonly ca: string;
  readonly certPath: string;
  readonly keyPath: string;
  readonly caPath: string;
  /**
   * For `https.createServer` or `tls.createServer`. A client's certificate is verified if it offers one,
   * and `socket.authorized` has the verdict. Set `rejectUnauthorized` to demand a good one.
   */
  readonly serverOptions: {
    cert: string;
    key: string;
    ca: string;
    requestCert: boolean;
    rejectUnauthorized: boolean;
  };
}

/** Certificates of one authority. The bad ones have only the defect that they are named for. */
export interface TestCertificates extends Disposable {
  /** The authority's certificate, for `tlsCa`. */
  readonly caPath: string;
  /** For `localhost` and 127.0.0.1, good for an hour. */
  readonly server: TestIdentity;
  /** `CN=test-client`, for client authentication. */
  readonly client: TestIdentity;
  /** Like `server`, but it ran out an hour ago. */
  readonly expired: TestIdentity;
  /** In date, but only for `unrelated.invalid`. */
  readonly wrongName: TestIdentity;
  /** Deletes the files. `using` does so too. */
  remove(): void;
}

/** The options of {@link createCertificates}. */
export interface CertificateOptions {
  /** Registers the files' removal with the test runner, as Vitest's `onTestFinished` does. */
  after?(remove: () => void): unknown;
}

/**
 * Writes fresh ECDSA P-256 certificates to a temporary directory.
 * Rejects, saying what to install, if the optional package `@peculiar/x509` is missing.
 */
export async function createCertificates({ after }: CertificateOptions = {}): Promise<TestCertificates> {
  const { root, issue } = await createAuthority();
  const local: Subject = {
    commonName: 'localhost',
    usage: 'serverAuth',
    names: [
      { type: 'dns', value: 'localhost' },
      { type: 'ip', value: '127.0.0.1' },
    ],
  };
  const unrelated = 'unrelated.invalid';
  const [server, client, expired, wrongName] = await Promise.all([
    issue(local),
    issue({ commonName: 'test-client', usage: 'clientAuth' }),
    issue({ ...local, expired: true }),
    issue({ commonName: unrelated, usage: 'serverAuth', names: [{ type: 'dns', value: unrelated }] }),
  ]);

  const dir = mkdtempSync(join(tmpdir(), 'auditline-certs-'));
  const remove = (): void => rmSync(dir, { recursive: true, force: true });
  after?.(remove);
  const caPath = join(dir, 'ca.pem');
  const ca = writePem(caPath, 'CERTIFICATE', root.der);

  function write(name: string, issued: Issued): TestIdentity {
    const certPath = join(dir, `${name}.pem`);
    const keyPath = join(dir, `${name}-key.pem`);
    const cert = writePem(certPath, 'CERTIFICATE', issued.der);
    const key = writeEcKey(keyPath, issued.key);
    const serverOptions = { cert, key, ca, requestCert: true, rejectUnauthorized: false };
    return { cert, key, ca, certPath, keyPath, caPath, serverOptions };
  }

  return {
    caPath,
    server: write('server', server),
    client: write('client', client),
    expired: write('expired', expired),
    wrongName: write('wrong-name', wrongName),
    remove,
    [Symbol.dispose]: remove,
  };
}
