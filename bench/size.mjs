// The size of a page's and a Worker's bundle, and where their bytes go.
import ts from 'typescript';
import { BUNDLES, buildBundle, gzipped, minified } from './support/bundles.mjs';

/** The first pattern that matches a module's path claims it. */
const PARTS = {
  'generated taxonomy and the application': /^(main|generated)$/,
  'the runtime adapter': /adapters|idb-keyval|browser-settings/,
  'batching, retry and HTTP': /core\/delivery/,
  'validation, values and hints':
    /event\/(validate|values|fields|shapes|sanitize)|taxonomy|text\.js$(?<!json-text\.js)/,
  'routes, labels, switches and ids': /event\/(plan|route|controls|ids)/,
  'JSON formatting': /core\/format/,
  'option checks': /event\/(options|sinks)|settings/,
  'commit, flush, close, books, hooks and errors': /./,
};

/** The code with every string of more than one word emptied: that is, without its messages. */
function withoutMessages(code) {
  const spans = [];
  const visit = (node) => {
    const isText = ts.isStringLiteralLike(node) || ts.isTemplateExpression(node);
    if (isText && /[a-z]+ [a-z]+/i.test(node.getText())) spans.unshift([node.getStart(), node.end]);
    else ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile('bundle.js', code, ts.ScriptTarget.Latest, true));
  return spans.reduce((text, [start, end]) => `${text.slice(0, start)}""${text.slice(end)}`, code);
}

const table = {};
function note(row, bundle, bytes) {
  table[row] = { ...table[row], [bundle]: bytes };
}

for (const bundle of BUNDLES) {
  const { code, modules } = await buildBundle(bundle);
  const small = await minified(code);
  note('minified', bundle, small.length);
  note('minified and gzipped', bundle, gzipped(small));

  const shares = Object.fromEntries(Object.keys(PARTS).map((part) => [part, 0]));
  for (const [path, module] of Object.entries(modules)) {
    const part = Object.keys(PARTS).find((name) => PARTS[name].test(path));
    shares[part] += (await minified(module.code ?? '', { compress: false })).length;
  }
  const total = Object.values(shares).reduce((sum, share) => sum + share);
  for (const [part, share] of Object.entries(shares))
    note(`  share of ${part}`, bundle, Math.round((share / total) * gzipped(small)));

  const bare = withoutMessages(small);
  note('if it had no messages', bundle, gzipped(await minified(bare)));
  note(
    'and no property names either',
    bundle,
    gzipped(await minified(bare, { mangle: { properties: true } })),
  );
}
console.table(table);
