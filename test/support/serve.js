import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/** Puts a server, or a request listener, on 127.0.0.1 until the calling test ends. Resolves to its `http:` origin. */
export async function serve(target) {
  const server = typeof target === 'function' ? createServer(target) : target;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return `http://127.0.0.1:${server.address().port}`;
}
