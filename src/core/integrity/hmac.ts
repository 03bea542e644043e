/** The algorithms that records can be signed with. */
export type HmacAlgorithm =
  'HMAC-SHA-256' | 'HMAC-SHA-384' | 'HMAC-SHA-512' | 'HMAC-SHA3-256' | 'HMAC-SHA3-384' | 'HMAC-SHA3-512';

export const HMAC_ALGORITHMS: readonly HmacAlgorithm[] = [
  'HMAC-SHA-256',
  'HMAC-SHA-384',
  'HMAC-SHA-512',
  'HMAC-SHA3-256',
  'HMAC-SHA3-384',
  'HMAC-SHA3-512',
];

/** Gives a payload's tag in lower-case hex. A string counts as its UTF-8 bytes. */
export type Tagger = (payload: string | Uint8Array) => string;

/** A runtime's synchronous HMAC. */
export type Hmac = (algorithm: HmacAlgorithm, key: Uint8Array) => Tagger;

/** The number of hex digits in a tag: every name ends in its size in bits. */
export function tagLength(algorithm: HmacAlgorithm): number {
  return Number(algorithm.slice(-3)) / 4;
}
