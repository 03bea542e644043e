import { createAuditor, webhookOutput } from 'auditline/browser';
import { taxonomy } from '../taxonomy.yaml';

/** The page's auditor. `isSwitchedOff` serves only the demo's switch: a real outage needs no code at all. */
export function createPageAuditor({ user, isSwitchedOff, onLoss }) {
  return createAuditor({
    taxonomy,
    appName: 'admin-page',
    outputs: {
      backend: webhookOutput({
        url: '/audit/page',
        // What this user leaves waiting is never sent under the next one's session.
        partition: user,
        flushInterval: '250ms',
        // This is called for each attempt, so a throw fails it as a dead network would.
        headers() {
          if (isSwitchedOff()) throw new Error('The switch on the page says offline.');
          return {};
        },
      }),
    },
    // An outage comes without lines, since nothing is lost.
    onError: (error, { lines }) => lines.length > 0 && onLoss(error),
  });
}
