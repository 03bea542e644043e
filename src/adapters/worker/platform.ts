// The platform's objects, by shape, so that our types need no package of Cloudflare's.

/** `env` where the caller has given it no type. */
// biome-ignore lint/suspicious/noExplicitAny: bindings are whatever the Worker's config makes them
export type AnyEnv = Record<string, any>;

/** Cloudflare's `ExecutionContext`. */
export interface InvocationContext {
  waitUntil(work: Promise<unknown>): void;
  passThroughOnException(): void;
  readonly props: unknown;
}

/** Cloudflare's `ScheduledController`. */
export interface ScheduledRun {
  readonly scheduledTime: number;
  readonly cron: string;
  noRetry(): void;
}

/** Cloudflare's `MessageBatch`. */
export interface QueueBatch {
  readonly queue: string;
  readonly messages: readonly {
    readonly id: string;
    readonly body: unknown;
    /** Counts from 1. */
    readonly attempts: number;
    ack(): void;
    retry(options?: { delaySeconds?: number }): void;
  }[];
  ackAll(): void;
  retryAll(options?: { delaySeconds?: number }): void;
}
