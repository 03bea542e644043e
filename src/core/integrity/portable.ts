// Web Crypto is asynchronous, and the emit path is not.
import { hmac } from '@noble/hashes/hmac.js';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { sha3_256, sha3_384, sha3_512 } from '@noble/hashes/sha3.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { encodeUtf8 } from '../utf8.ts';
import type { Hmac } from './hmac.ts';
import { type HmacSignerOptions, makeSigner, type Signer } from './signer.ts';
import { type VerificationKeys, verifyWith } from './verify-record.ts';

const portableHmac: Hmac = (algorithm, key) => {
  const hash = {
    'HMAC-SHA-256': sha256,
    'HMAC-SHA-384': sha384,
    'HMAC-SHA-512': sha512,
    'HMAC-SHA3-256': sha3_256,
    'HMAC-SHA3-384': sha3_384,
    'HMAC-SHA3-512': sha3_512,
  }[algorithm];
  const keyed = hmac.create(hash, key);
  return (payload) =>
    bytesToHex(
      keyed
        .clone()
        .update(typeof payload === 'string' ? encodeUtf8(payload) : payload)
        .digest(),
    );
};

/** Signs each record of an output. Throws `invalid_config` for a bad option. The key never prints. */
export function hmacSigner(options: HmacSignerOptions): Signer {
  return makeSigner(portableHmac, options);
}

/**
 * Whether a JSON or CEF record is as one of `keys` signed it; false also if none has its version.
 * Throws `malformed_signature` if it does not end in a well-formed signature.
 */
export function verifyRecord(line: string | Uint8Array, keys: VerificationKeys): boolean {
  return verifyWith(portableHmac, line, keys);
}
