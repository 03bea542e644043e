import { gzipSync } from 'node:zlib';

export const TAXONOMY = {
  version: 1,
  categories: { ui: ['clicked'], server: ['role_granted'] },
  events: {
    clicked: { fields: { serial: { type: 'int64' }, at: { type: 'time' } } },
    role_granted: {},
  },
};

export const NDJSON = { 'content-type': 'application/x-ndjson' };

export const lineOf = (more) =>
  `${JSON.stringify({ event_type: 'clicked', app_name: 'page', _event_id: crypto.randomUUID(), ...more })}\n`;

/** About 4 MB that inflate to 4 GB, in one gzip member. After a full flush, a deflate block can be repeated. */
export function gzipBomb() {
  const piece = gzipSync(Buffer.alloc(2 ** 24, ' '), { finishFlush: 3 });
  return Buffer.concat([piece.subarray(0, 10), ...Array(256).fill(piece.subarray(10))]);
}
