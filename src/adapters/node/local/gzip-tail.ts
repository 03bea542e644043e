import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { ignore } from '../../../core/hooks.ts';

const TAIL_BYTES = 1024 * 1024;
const TAIL_LINES = 8;
const STALL_MS = 30_000;

// zlib can stream, or be synchronous, but not both. So a thread streams while this one waits.
// Its source is text, so that a bundle needs no side file.
const THREAD = `
const { fd, port, progress, minBytes, minLines } = require('node:worker_threads').workerData;
const kept = [];
let bytes = 0, lines = 0, whole = true;
const tick = () => { Atomics.add(progress, 0, 1); Atomics.notify(progress, 0); };
const answer = (reply) => { port.postMessage(reply); tick(); };
const gunzip = require('node:zlib').createGunzip({ chunkSize: 1 << 18 });
gunzip.on('data', (chunk) => {
  let ends = 0;
  for (let at = 0; ends < minLines && (at = chunk.indexOf(10, at) + 1); ) ends++;
  kept.push({ chunk, ends });
  bytes += chunk.length;
  lines += ends;
  while (bytes - kept[0].chunk.length >= minBytes && lines - kept[0].ends >= minLines) {
    bytes -= kept[0].chunk.length;
    lines -= kept.shift().ends;
    whole = false;
  }
  tick();
});
gunzip.on('end', () => answer({ bytes: Buffer.concat(kept.map((it) => it.chunk)), whole }));
gunzip.on('error', ({ code }) => answer({ code }));
const file = require('node:fs').createReadStream('', { fd, start: 0, autoClose: false });
file.on('error', ({ code }) => answer({ code })).pipe(gunzip);
`;

/** The end of a file's content. Unless it is `whole`, it may begin inside a line. */
export interface Tail {
  readonly bytes: Uint8Array;
  readonly whole: boolean;
}

/** At least the last MiB and the last few lines of an open gzip file. Throws if it is damaged. */
export function gzipTail(fd: number): Tail {
  const { port1, port2: port } = new MessageChannel();
  const progress = new Int32Array(new SharedArrayBuffer(4));
  const workerData = { fd, port, progress, minBytes: TAIL_BYTES, minLines: TAIL_LINES };
  const thread = new Worker(THREAD, { eval: true, execArgv: [], env: {}, workerData, transferList: [port] });
  thread.on('error', ignore).unref();
  try {
    for (;;) {
      const seen = Atomics.load(progress, 0);
      let reply = receiveMessageOnPort(port1)?.message as Tail | { code: string } | undefined;
      if (!reply && Atomics.wait(progress, 0, seen, STALL_MS) === 'timed-out') reply = { code: 'ETIMEDOUT' };
      if (!reply) continue;
      if ('bytes' in reply) return reply;
      throw Object.assign(new Error('The file could not be decompressed.'), reply);
    }
  } finally {
    port1.close();
    void thread.terminate();
  }
}
