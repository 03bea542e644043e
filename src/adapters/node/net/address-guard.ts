// Which addresses an HTTP client may dial. Nothing here resolves a name or opens a socket.
import { isIP } from 'node:net';

/** The ranges in the order in which they are judged. */
const RANGES = [
  ['cloud_metadata', '169.254.169.254/32 fd00:ec2::254/128'],
  ['cgnat', '100.64.0.0/10'],
  ['deprecated_site_local', 'fec0::/10'],
  ['link_local', '169.254.0.0/16 fe80::/10 224.0.0.0/24 ff02::/16'],
  ['multicast', '224.0.0.0/4 ff00::/8'],
  ['unspecified', '0.0.0.0/8 ::/128'],
  ['loopback', '127.0.0.0/8 ::1/128'],
  ['private', '10.0.0.0/8 172.16.0.0/12 192.168.0.0/16 fc00::/7'],
] as const;

export type BlockReason = (typeof RANGES)[number][0] | 'invalid_address';

/** IPv6 ranges that carry an IPv4 address, and how many bits follow it: compatible, translated, NAT64 and 6to4. */
const CARRIERS = [
  ['::/96', 0n],
  ['::ffff:0:0:0/96', 0n],
  ['64:ff9b::/96', 0n],
  ['64:ff9b:1::/48', 0n],
  ['2002::/16', 80n],
] as const;

const MAPPED = 0xffff_0000_0000n;

/** An address as 128 bits. An IPv4 address becomes its mapped form. */
function toBits(address: string): bigint {
  const ipv6 = address.includes(':') ? address : `::ffff:${address}`;
  // The URL parser turns every spelling into hexadecimal groups.
  const halves = new URL(`http://[${ipv6}]`).hostname.slice(1, -1).split('::');
  const [head = [], tail = []] = halves.map((half) => (half ? half.split(':') : []));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return BigInt(`0x${groups.map((group) => group.padStart(4, '0')).join('')}`);
}

function inRange(bits: bigint, range: string): boolean {
  const [base = '', length] = range.split('/');
  const hostBits = BigInt((base.includes(':') ? 128 : 32) - Number(length));
  return bits >> hostBits === toBits(base) >> hostBits;
}

/** The address that a packet to `bits` ends up at, as far as the table cares. */
function judged(bits: bigint): bigint {
  const carrier = CARRIERS.find(([range]) => inRange(bits, range));
  // :: and ::1 are addresses in their own right.
  if (carrier && bits > 1n) return MAPPED | BigInt.asUintN(32, bits >> carrier[1]);
  // The flags of a multicast address, the x of ffx2::, do not change its scope.
  return inRange(bits, 'ff00::/8') ? bits & ~(0xfn << 116n) : bits;
}

/** Why `address` may not be dialled, or `undefined` if it may. Text that is no IP address is blocked. */
export function blockReason(address: string, allowPrivateRanges: boolean): BlockReason | undefined {
  if (!isIP(address)) return 'invalid_address';
  const bits = judged(toBits(address.replace(/%.*/, '')));
  const reason = RANGES.find(([, ranges]) => ranges.split(' ').some((range) => inRange(bits, range)))?.[0];
  return allowPrivateRanges && canBeAllowed(reason) ? undefined : reason;
}

/** Whether `allowPrivateRanges` lifts this block. */
export function canBeAllowed(reason: BlockReason | undefined): boolean {
  return reason === 'loopback' || reason === 'private';
}
