import type { AuditError } from '../errors.ts';
import type { Finding, KeyPath } from '../yaml/problems.ts';
import { valueAt } from '../yaml/problems.ts';
import { snakeCase } from './output-spec.ts';

/** Turns what `invalidSetting` made for an option in code into a finding under the YAML block at `base`. */
export function settingFinding(
  { path: optionPath, message }: AuditError,
  root: unknown,
  base: KeyPath,
): Finding {
  if (!optionPath || !message.startsWith(`${optionPath} `)) {
    return { path: base, message: `cannot be built: ${message.replace(/\.$/, '')}` };
  }
  const path = [...base];
  for (const key of optionPath.split('.')) {
    // The author's own names, such as those of headers, were never in camelCase.
    path.push(valueAt(root, [...path, key]) === undefined && /^[a-z]/.test(key) ? snakeCase(key) : key);
  }
  // Other options that the rule names are in camelCase too. What stands in quotes is not ours.
  const rule = message
    .slice(optionPath.length + 1, -1)
    .replace(/"(?:[^"\\]|\\.)*"|\b[a-z]+(?:[A-Z][a-z0-9]+)+\b/g, (word) =>
      word.startsWith('"') ? word : snakeCase(word),
    );
  return { path, message: rule };
}
