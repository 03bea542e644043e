import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { onTestFinished } from 'vitest';

/** Calls `take` with each octet-counted message of a socket. Broken framing throws. */
function readFrames(socket, take) {
  let rest = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    rest = Buffer.concat([rest, chunk]);
    for (let space = rest.indexOf(' '); space >= 0; space = rest.indexOf(' ')) {
      const count = rest.toString('latin1', 0, space);
      if (!/^[1-9]\d*$/.test(count)) throw new Error('A frame does not start with its length.');
      const end = space + 1 + Number(count);
      if (rest.length < end) return;
      take(rest.toString('utf8', space + 1, end));
      rest = rest.subarray(end);
    }
  });
}

/**
 * Starts a syslog listener on 127.0.0.1 that is closed when the calling test ends. `tls` holds the options
 * of `tls.createServer`. `messages` are unframed, and `records` their parsed JSON. While `paused`, a new
 * connection is not read. `stop()` cuts every connection, and `start()` listens on the same port again.
 */
export async function startSyslog({ udp = false, tls: secure } = {}) {
  const sockets = new Set();
  const take = (message) => listener.messages.push(message);
  let server;

  function serve(socket) {
    listener.clients.push(socket);
    readFrames(
      socket.on('error', () => {}),
      take,
    );
    if (listener.paused) socket.pause();
  }

  function listenForStreams() {
    const made = secure ? tls.createServer(secure, serve) : net.createServer(serve);
    made.on('connection', (socket) => {
      listener.connections++;
      sockets.add(socket.on('close', () => sockets.delete(socket)));
    });
    return made.listen(listener.port, '127.0.0.1');
  }

  const listener = {
    messages: [],
    clients: [],
    connections: 0,
    paused: false,
    port: 0,
    get address() {
      return `127.0.0.1:${this.port}`;
    },
    get openConnections() {
      return sockets.size;
    },
    get records() {
      return this.messages.map((message) => JSON.parse(message.slice(message.indexOf(' - {') + 3)));
    },
    async start() {
      server = udp
        ? createSocket('udp4', (datagram) => take(datagram.toString())).bind(listener.port, '127.0.0.1')
        : listenForStreams();
      await once(server, 'listening');
      listener.port = server.address().port;
    },
    async stop() {
      const closed = server && once(server.close(), 'close');
      server = undefined;
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
  await listener.start();
  onTestFinished(listener.stop);
  return listener;
}
