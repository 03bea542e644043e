import { didYouMean } from '../text.ts';
import { type Finding, type KeyPath, MAX_PROBLEMS, printable } from '../yaml/problems.ts';
import { MAX_NAME_LENGTH } from './schema.ts';

/** Collects a taxonomy's problems of meaning, next to those of form. */
export interface Faults {
  add(finding: Finding): void;
  /** Reports a name that `section` lacks, unless that section could not be read at all. */
  undefinedName(path: KeyPath, name: string, section: KeyPath, defined: object): void;
  /** Whether the form is wrong at or below a path, so that what seems missing there may only be misspelt. */
  malformed(path: KeyPath): boolean;
}

// Each search for a near name reads every name, so only the first few problems get one.
const MAX_SEARCHES = 25;

const startsWith = (path: KeyPath, prefix: KeyPath): boolean =>
  prefix.every((key, index) => path[index] === key);

/** Adds to `findings`, which holds the problems of form. */
export function collectFaults(findings: Finding[]): Faults {
  const formPaths = findings.slice(0, MAX_PROBLEMS).map(({ path }) => path);
  const isFull = (): boolean => findings.length > MAX_PROBLEMS;
  let searches = 0;

  return {
    add(finding) {
      if (!isFull()) findings.push(finding);
    },
    undefinedName(path, name, section, defined) {
      if (isFull() || formPaths.some((broken) => startsWith(section, broken))) return;
      const search = name.length <= MAX_NAME_LENGTH && searches++ < MAX_SEARCHES;
      const near = search && printable(didYouMean(name, Object.keys(defined)));
      findings.push({
        path,
        message: `names "${printable(name)}", which is not defined`,
        hint: near || `Define it under ${section.join('.')}, or remove it here.`,
      });
    },
    malformed: (path) => formPaths.some((broken) => startsWith(broken, path)),
  };
}
