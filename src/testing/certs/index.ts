export {
  type CertificateOptions,
  createCertificates,
  type TestCertificates,
  type TestIdentity,
} from './certificates.ts';
export { writeEcKey, writePem } from './pem.ts';
