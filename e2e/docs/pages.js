import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT } from '../support/install.js';

const FENCE = /^( *)(`{3,})(\w*).*\n([\s\S]*?)^ *\2`* *$/gm;

/** The line, counted from 1, that holds this offset. */
export const lineAt = (text, offset) => text.slice(0, offset).split('\n').length;

/**
 * Splits Markdown into its fenced `blocks`, each `{ page, language, code, line }` where `line` is that of
 * the first line of code, and its `prose`, in which their lines are empty.
 */
export function parsePage(name, markdown) {
  const text = markdown.replaceAll('\r\n', '\n');
  const blocks = [];
  const prose = text.replace(FENCE, (whole, indent, _fence, language, body, offset) => {
    const code = body.replace(new RegExp(`^${indent}`, 'gm'), '');
    blocks.push({ page: name, language, code, line: lineAt(text, offset) + 1 });
    return whole.replace(/.+/g, '');
  });
  return { name, blocks, prose };
}

/** `name` is a path from the project's root. */
export const readPage = (name) => parsePage(name, readFileSync(join(PROJECT, name), 'utf8'));

/** README.md and every page under docs/. */
export function manual() {
  const pages = readdirSync(join(PROJECT, 'docs')).filter((name) => name.endsWith('.md'));
  return ['README.md', ...pages.map((name) => `docs/${name}`)].map(readPage);
}

export const blocksOf = (pages, ...languages) =>
  pages.flatMap(({ blocks }) => blocks).filter(({ language }) => languages.includes(language));

/** The YAML blocks that are a whole file with this top-level key: `events` or `outputs`. */
export const wholeFiles = (pages, key) =>
  blocksOf(pages, 'yaml', 'yml').filter(({ code }) =>
    ['version', key].every((name) => new RegExp(`^${name}:`, 'm').test(code)),
  );

/** Where a block is meant to run: by the entry that it imports, or else by its page. */
export function runtimeOf({ page, code }) {
  const hint = /['"]auditline\/(node|browser|worker)['"]/.exec(code) ?? /browser|worker/.exec(page);
  return hint?.at(-1) ?? 'node';
}
