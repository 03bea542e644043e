// JavaScript has no scoped flags on Node 20 and no nested classes under `u`, so both are spelled out here.

/** The inside of a JavaScript character class, and whether its complement is meant. */
export interface CharacterSet {
  readonly members: string;
  readonly negated?: boolean;
}

const POSIX: Readonly<Record<string, string>> = {
  alnum: '0-9A-Za-z',
  alpha: 'A-Za-z',
  ascii: '\\x00-\\x7f',
  blank: '\\t ',
  cntrl: '\\x00-\\x1f\\x7f',
  digit: '0-9',
  graph: '\\x21-\\x7e',
  lower: 'a-z',
  print: '\\x20-\\x7e',
  punct: '\\x21-\\x2f\\x3a-\\x40\\x5b-\\x60\\x7b-\\x7e',
  space: '\\t-\\r ',
  upper: 'A-Z',
  word: '\\w',
  xdigit: '0-9A-Fa-f',
};

/** The members of `[:name:]`, if there is such a class. */
export function posixMembers(name: string): string | undefined {
  return Object.hasOwn(POSIX, name) ? POSIX[name] : undefined;
}

/** The members of `\p{name}`, if RE2 knows the name: a general category, a script in full, or `Any`. */
export function unicodeMembers(name: string): string | undefined {
  // JavaScript also takes four-letter script codes. These scripts really have such short names.
  const isCode = name.length === 4 && !/Ahom|Cham|Kawi|Lisu|Miao|Modi|Newa|Thai|Toto/.test(name);
  if (isCode || !/^\w+$/.test(name)) return undefined;
  const members = /^([CLMNPSZ][a-z]?|Any)$/.test(name) ? `\\p{${name}}` : `\\p{Script=${name}}`;
  try {
    return new RegExp(members, 'u').source;
  } catch {
    return undefined;
  }
}

/** A character, written so that it means itself inside and outside a class. */
export function literal(codePoint: number): string {
  const character = String.fromCodePoint(codePoint);
  return /\w/.test(character) ? character : `\\u{${codePoint.toString(16)}}`;
}

let casedCharacters: string | undefined;

/** Adds the other cases of each member. JavaScript's `iu` folds as RE2 does, so it is asked for them. */
function withAllCases(members: string): string {
  if (!casedCharacters) {
    let all = '';
    for (let codePoint = 0x41; codePoint < 0x1f000; codePoint++) all += String.fromCodePoint(codePoint);
    casedCharacters = all.replace(/\P{Changes_When_Casemapped}/gu, '');
  }
  const folded = casedCharacters.match(new RegExp(`[${members}]`, 'giu'))?.join('') ?? '';
  const added = folded.replace(new RegExp(`[${members}]`, 'gu'), '');
  return members + Array.from(added, (character) => literal(character.codePointAt(0) as number)).join('');
}

/** Matches one character of any of the sets, or with `negated`, of none. */
export function characterClass(sets: readonly CharacterSet[], negated: boolean, ignoreCase: boolean): string {
  const fold = (members: string): string => (ignoreCase ? withAllCases(members) : members);
  const included = fold(sets.map((set) => (set.negated ? '' : set.members)).join(''));
  const complements = sets.filter((set) => set.negated).map(({ members }) => fold(members));
  if (!complements.length) return `[${negated ? '^' : ''}${included}]`;
  if (sets.length === 1) return `[${negated ? '' : '^'}${complements[0]}]`;
  const choices = [`[${included}]`, ...complements.map((members) => `[^${members}]`)];
  // A look-ahead is never re-entered, so sets that overlap cause no backtracking.
  return `(?:(?${negated ? '!' : '='}${choices.join('|')})[^])`;
}
