export { type BatchOptions, batchOutput } from './batch.ts';
export { webhookOutput } from './fetch.ts';
export type { DeliveryOptions } from './settings.ts';
export type { WebhookOptions } from './webhook.ts';
