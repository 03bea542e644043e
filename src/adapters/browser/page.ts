// The moments in a page's life at which to send, and to let go.
import type { Lifecycle } from '../../core/delivery/engine.ts';

/** All of a page's keepalive requests share 64 KiB: https://fetch.spec.whatwg.org/#http-network-or-cache-fetch */
export const KEEPALIVE_BATCH_BYTES = 24_000;
/** Leaves room for what an encoder adds to a batch. */
export const KEEPALIVE_BODY_BYTES = 32_000;

export const isHidden = (): boolean => globalThis.document?.visibilityState === 'hidden';

/** `leave` runs when the page may never run another task, and `disconnect` before it is put to sleep. */
export function pageLifecycle(leave: () => void, disconnect: () => void): Lifecycle {
  const listening = new AbortController();
  const listen = (type: string, listener: (event: Event) => void, capture = true): void =>
    globalThis.addEventListener?.(type, listener, { capture, once: !capture, signal: listening.signal });

  return {
    start(sendNow: () => Promise<void>): void {
      function onPageHide(event: Event): void {
        leave();
        sendNow();
        // An open connection can keep a page out of the back/forward cache. Chromium says when it is time.
        if ((event as PageTransitionEvent).persisted && !('onfreeze' in document)) disconnect();
      }
      listen('online', sendNow);
      listen('visibilitychange', sendNow);
      listen('freeze', disconnect);
      // Added while capturing, it runs after the application's own listeners, and so sends what they emit.
      listen('pagehide', () => listen('pagehide', onPageHide, false));
    },
    // A server that renders the page must be able to exit.
    idleTimer: (timer) => (timer as { unref?(): void }).unref?.(),
    stop: () => listening.abort(),
  };
}
