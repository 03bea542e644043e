// The table as a pure function: none of these addresses is ever dialled.
import { expect, test } from 'vitest';
import { blockReason } from '../../../../src/adapters/node/net/address-guard.ts';

const BLOCKED = {
  cloud_metadata: `169.254.169.254 fd00:ec2::254 FD00:0EC2:0:0:0:0:0:0254 ::ffff:169.254.169.254 ::ffff:a9fe:a9fe
    64:ff9b::a9fe:a9fe 64:ff9b:1::169.254.169.254 2002:a9fe:a9fe::1 ::ffff:0:a9fe:a9fe ::169.254.169.254`,
  cgnat: '100.64.0.0 100.127.255.255 2002:6440:1::',
  deprecated_site_local: 'fec0:: feff:ffff::1',
  link_local:
    '169.254.0.0 169.254.255.255 fe80::1 fe80::1%eth0 febf::1 224.0.0.0 224.0.0.255 ff02::1 ff12::1 fff2::1',
  multicast: '224.0.1.0 239.255.255.255 ff00:: ff05::2 ff1e::1 ffff::',
  unspecified: '0.0.0.0 0.255.255.255 :: 0:0:0:0:0:0:0:0 ::ffff:0.0.0.0',
  invalid_address: 'localhost 127.1 0x7f000001 0177.0.0.1 [::1]',
};
const LIFTED = {
  loopback: '127.0.0.0 127.255.255.255 ::1 ::ffff:127.0.0.1 64:ff9b::7f00:1 2002:7f00:1::',
  private:
    '10.0.0.0 10.255.255.255 172.16.0.0 172.31.255.255 192.168.0.0 192.168.255.255 fc00:: fdff::1 fd00:ec2::253',
};
const PUBLIC = `1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 169.253.255.255
  169.255.0.0 172.15.255.255 172.32.0.0 192.167.255.255 192.169.0.0 223.255.255.255 2001:db8::1 fbff::1 fe7f::1
  ::ffff:192.0.2.1 64:ff9b::192.0.2.1 2002:c000:201::a00:1 2001:db8::7f00:1`;

const rows = (table) =>
  Object.entries(table).flatMap(([reason, list]) => list.split(/\s+/).map((address) => [address, reason]));
const verdicts = (address) => [blockReason(address, false), blockReason(address, true)];

test.each(rows(BLOCKED))('%s is always blocked, as %s', (address, reason) => {
  expect(verdicts(address)).toEqual([reason, reason]);
});

test.each(rows(LIFTED))('%s is blocked as %s, unless private ranges are allowed', (address, reason) => {
  expect(verdicts(address)).toEqual([reason, undefined]);
});

test.each(PUBLIC.split(/\s+/))('%s is allowed', (address) => {
  expect(verdicts(address)).toEqual([undefined, undefined]);
});
