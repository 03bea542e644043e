import type { OutputContext } from '../outputs/output.ts';
import { type HttpOptions, type HttpPlan, httpPlan, type UrlPolicy } from './http.ts';
import type { Entry } from './store.ts';

/** The options that `webhookOutput` has in every runtime. */
export type WebhookOptions = HttpOptions;

function encode(batch: readonly Entry[], { contentType }: OutputContext) {
  return { body: batch.map(({ line }) => line).join(''), headers: { 'content-type': contentType } };
}

export function webhookPlan(options: WebhookOptions, urls?: UrlPolicy): HttpPlan {
  return httpPlan(options, { type: 'webhook', maxReplyBytes: 1_048_576, encode }, urls);
}
