import { loadConfig } from '../../../../src/adapters/node/index.ts';
import { shopTaxonomy } from '../../../support/auditor.js';

/** Loads a config whose one output has these `settings`, and resolves to them as its factory saw them. */
export async function resolved(settings, { secrets, hmac, load = loadConfig, ...options } = {}) {
  let seen;
  function probe(context) {
    seen = context.settings;
    return { write() {} };
  }
  const outputs = { main: { type: 'probe', probe: settings, hmac } };
  const config = { version: 1, app_name: 'shop', host: 'web-1', secrets, outputs };
  await (await load({ taxonomy: shopTaxonomy, config, factories: { probe }, ...options })).close();
  return seen;
}

/** The error of a load that must fail. */
export function refusal(...given) {
  const unexpected = () => Promise.reject(new Error('The load succeeded.'));
  return resolved(...given).then(unexpected, (error) => error);
}
