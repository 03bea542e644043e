import { parse } from 'node:path';
import { CONFIG_LIMITS, loadAuditorOn, loadConfigOn } from '../../../core/config/load.ts';
import type {
  LoadedConfig,
  LoaderRuntime,
  LoadOptions as PortableOptions,
} from '../../../core/config/types.ts';
import type { Auditor } from '../../../core/event/types.ts';
import { invalidSetting } from '../../../core/settings.ts';
import type { StandardFields } from '../../../core/taxonomy/standard-fields.ts';
import type { TaxonomyTypes, UntypedTaxonomy } from '../../../core/taxonomy/taxonomy.ts';
import { createAuditor, machineName } from '../auditor.ts';
import { hmacSigner } from '../hmac.ts';
import { guardedStore } from '../secrets/vault.ts';
import { fileName, readRegularFile } from './read-file.ts';
import { nodeRules } from './specs.ts';

/** On Node, either file may be given by its path. */
export type LoadOptions<
  Types extends TaxonomyTypes = UntypedTaxonomy,
  Defaults extends keyof StandardFields = never,
> = Omit<PortableOptions<Types, Defaults>, 'taxonomy'> & {
  /** In place of `config`. */
  configPath?: string | URL;
} & (
    | { taxonomy: PortableOptions<Types>['taxonomy']; taxonomyPath?: undefined }
    | { taxonomy?: undefined /** In place of `taxonomy`. */; taxonomyPath: string | URL }
  );

const MEBIBYTE = 2 ** 20;
const MAX_TAXONOMY_BYTES = 16 * MEBIBYTE;

async function prepare(given: object): Promise<[LoaderRuntime, object]> {
  const { configPath, taxonomyPath, ...rest } = { ...given } as LoadOptions;
  const options: Partial<PortableOptions> = rest;
  if (taxonomyPath !== undefined) {
    if (options.taxonomy !== undefined) throw invalidSetting('taxonomyPath', 'cannot stand beside taxonomy');
    options.taxonomy = await readRegularFile(taxonomyPath, MAX_TAXONOMY_BYTES, 'invalid_taxonomy');
  }
  if (configPath !== undefined) {
    if (options.config !== undefined) throw invalidSetting('configPath', 'cannot stand beside config');
    options.config = await readRegularFile(
      configPath,
      CONFIG_LIMITS.maxMebibytes * MEBIBYTE,
      'invalid_config',
    );
  }
  const runtime: LoaderRuntime = {
    ...nodeRules(),
    createAuditor,
    hmacSigner,
    secretStore: guardedStore,
    env: process.env,
    pid: process.pid,
    appName: parse(process.argv[1] ?? '').name,
    host: machineName(),
    taxonomyFile: taxonomyPath && fileName(taxonomyPath),
    configFile: configPath && fileName(configPath),
  };
  return [runtime, options];
}

/**
 * Makes an auditor from a taxonomy and an outputs.yaml. Rejects with `invalid_taxonomy`, `invalid_config`
 * or `secret_failed`, giving each fault's place, and then leaves nothing open.
 */
export async function loadAuditor<
  Types extends TaxonomyTypes = UntypedTaxonomy,
  Defaults extends keyof StandardFields = never,
>(options: LoadOptions<Types, Defaults>): Promise<Auditor<Types, Defaults>> {
  return loadAuditorOn(...(await prepare(options)));
}

/** Like `loadAuditor`, but stops before the auditor: `createAuditor(loaded.options)` finishes the job. */
export async function loadConfig<
  Types extends TaxonomyTypes = UntypedTaxonomy,
  Defaults extends keyof StandardFields = never,
>(options: LoadOptions<Types, Defaults>): Promise<LoadedConfig<Types, Defaults>> {
  return loadConfigOn(...(await prepare(options)));
}
