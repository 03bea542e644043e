import type { Problem } from '../../core/errors.ts';
import { describeProblem, MAX_PROBLEMS } from '../../core/yaml/problems.ts';
import type { Input } from '../input.ts';
import type { Paint } from '../terminal.ts';
import { excerptsOf } from './excerpt.ts';
import type { Mask } from './mask.ts';

/** A problem as a sentence, without its place. */
export function sentence({ path, message, hint }: Problem): string {
  return describeProblem({ path, message, hint });
}

/** A file's problems, each as `file:line:column: sentence` above its source line and a caret. */
export function showProblems(
  { file, bytes, problems }: Input<unknown>,
  maskOf: (text: string) => Mask,
  paint: Paint,
): string {
  if (!problems.length) return '';
  // A problem of the whole file, such as its size, is placed at the very start: that line would say nothing.
  const hasLine = ({ path, line = 1, column = 1 }: Problem): boolean => Boolean(path) || line + column > 2;
  const excerptAt = excerptsOf(problems.some(hasLine) ? bytes : undefined, maskOf);
  const blocks = problems.map((problem) => {
    const { line, column = 1 } = problem;
    const place = [file, line, problem.column].filter(Boolean).join(':');
    const head = `${paint('bold', `${place}:`)} ${sentence(problem)}\n`;
    const excerpt = line && hasLine(problem) && excerptAt({ line, column });
    if (!excerpt) return `${head}\n`;
    const gutter = (number = ''): string => paint('dim', `${number.padStart(5)} |`);
    const caret = ' '.repeat(excerpt.indent) + paint('red', '^');
    return `${head}${gutter(String(line))} ${excerpt.text}\n${gutter()} ${caret}\n\n`;
  });
  const more = problems.length >= MAX_PROBLEMS ? `${file} may have more problems than these.\n\n` : '';
  return blocks.join('') + more;
}
