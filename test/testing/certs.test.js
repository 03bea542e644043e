import { createPrivateKey, generateKeyPairSync, X509Certificate } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createCertificates, writeEcKey, writePem } from '../../src/testing/certs/index.ts';
import { tempDir } from '../support/temp.js';

const minutesLeft = ({ validTo }) => Math.round((Date.parse(validTo) - Date.now()) / 600_000) * 10;

test.each([
  ['server', 'CN=localhost', 'DNS:localhost, IP Address:127.0.0.1', 60, '1'],
  ['client', 'CN=test-client', undefined, 60, '2'],
  ['expired', 'CN=localhost', 'DNS:localhost, IP Address:127.0.0.1', -60, '1'],
  ['wrongName', 'CN=unrelated.invalid', 'DNS:unrelated.invalid', 60, '1'],
])(
  'the %s certificate is what its name says, and the CA signed it',
  async (name, subject, names, minutes, usage) => {
    const certificates = await createCertificates({ after: onTestFinished });
    const { certPath, keyPath, caPath, cert } = certificates[name];
    const certificate = new X509Certificate(readFileSync(certPath));
    const ca = new X509Certificate(readFileSync(caPath));
    const key = createPrivateKey(readFileSync(keyPath));

    expect([certificate.subject, certificate.subjectAltName, minutesLeft(certificate)]).toEqual([
      subject,
      names,
      minutes,
    ]);
    expect(certificate.keyUsage).toEqual([`1.3.6.1.5.5.7.3.${usage}`]);
    expect([ca.ca, certificate.verify(ca.publicKey), certificate.checkPrivateKey(key)]).toEqual([
      true,
      true,
      true,
    ]);
    expect(key.asymmetricKeyDetails.namedCurve).toBe('prime256v1');
    expect(statSync(keyPath).mode & 0o777).toBe(0o600);
    expect(cert).toBe(certificate.toString());
  },
);

test('each set is fresh, and its files go when the test ends or it is disposed of', async () => {
  const cleanups = [];
  const first = await createCertificates({ after: (remove) => cleanups.push(remove) });
  const second = await createCertificates();
  const exist = () => [first, second].map(({ caPath }) => existsSync(dirname(caPath)));
  expect(first.server.key).not.toBe(second.server.key);
  expect(exist()).toEqual([true, true]);
  cleanups[0]();
  second[Symbol.dispose]();
  expect(exist()).toEqual([false, false]);
});

test.each([48, 49])('writePem wraps %d bytes at 64 columns', (size) => {
  const path = join(tempDir(), 'block.pem');
  writePem(path, 'THING', new Uint8Array(size));
  const rest = size > 48 ? 'AA==\n' : '';
  expect(readFileSync(path, 'utf8')).toBe(
    `-----BEGIN THING-----\n${'A'.repeat(64)}\n${rest}-----END THING-----\n`,
  );
});

test('writeEcKey writes a key that reads back', () => {
  const path = join(tempDir(), 'key.pem');
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  writeEcKey(path, privateKey);
  expect(createPrivateKey(readFileSync(path)).equals(privateKey)).toBe(true);
});
