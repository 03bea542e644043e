import { STARTER_TAXONOMY } from '../../src/cli/init/starter-taxonomy.ts';
import { readPage, wholeFiles } from './pages.js';

/**
 * The taxonomy.yaml that a reader has at this block: the nearest on its page; failing that, the one from
 * `auditline init` if the block uses that one's names, or else the example in docs/taxonomy.md.
 */
export function taxonomyAt(block, page) {
  const own = wholeFiles([page], 'events');
  const nearest = own.findLast(({ line }) => line < block.line) ?? own[0];
  if (nearest) return nearest.code;
  if (/taxonomy\.gen\b|\bpii\b/.test(block.code)) return STARTER_TAXONOMY;
  return wholeFiles([readPage('docs/taxonomy.md')], 'events')[0].code;
}
