import type { Metrics, OutputMetrics, OutputMetricsFactory } from '../core/hooks.ts';
import { quote } from '../core/text.ts';

type Counted<Hooks> = {
  /** How often a hook was called, with these first arguments if any are given. Throws for an unknown hook. */
  count<Name extends keyof Hooks>(
    hook: Name,
    ...first: NonNullable<Hooks[Name]> extends (...values: infer Values) => void ? Partial<Values> : never
  ): number;
  /** Sets every count back to zero. */
  reset(): void;
};

/** Counts one output's hooks. `queueDepth` is accepted and ignored. */
export interface OutputMetricsRecorder
  extends Required<OutputMetrics>,
    Counted<Omit<OutputMetrics, 'queueDepth'>> {}

/** Counts an auditor's hooks, and the rotations and reconnects of all its outputs. */
export interface MetricsRecorder
  extends Required<Metrics>,
    Counted<Metrics & Pick<OutputMetrics, 'rotation' | 'reconnect'>> {
  /** The counts of the output with this name. */
  output(name: string): OutputMetricsRecorder;
  /** For an auditor's option of the same name. */
  readonly outputMetrics: OutputMetricsFactory;
}

type Hook = (...values: unknown[]) => void;

/** Hooks that keep their arguments. The names are given as keys, so that the compiler can ask for all. */
function counters<Name extends string>(names: Record<Name, true>) {
  const calls = new Map(Object.keys(names).map((name): [string, unknown[][]] => [name, []]));
  const hooks: Record<string, Hook> = {};
  for (const [name, list] of calls) hooks[name] = (...values) => void list.push(values);
  return {
    ...(hooks as Record<Name, Hook>),
    count(hook: string, ...first: unknown[]): number {
      const list = calls.get(hook);
      if (!list)
        throw new TypeError(
          `There is no count ${quote(hook)}. These exist: ${[...calls.keys()].join(', ')}.`,
        );
      const fits = (values: unknown[]): boolean =>
        first.every((value, index) => value === undefined || value === values[index]);
      return list.filter(fits).length;
    },
    reset(): void {
      for (const list of calls.values()) list.length = 0;
    },
  };
}

/** Makes a recorder for one output: return it from an auditor's `outputMetrics`. */
export function createOutputMetricsRecorder(): OutputMetricsRecorder {
  const counted = counters<Exclude<keyof OutputMetrics, 'queueDepth'>>({
    drop: true,
    flush: true,
    error: true,
    retry: true,
    rotation: true,
    reconnect: true,
  });
  return { ...counted, queueDepth() {} };
}

/** Makes a recorder for an auditor's `metrics` option. Its `outputMetrics` fits the option of that name. */
export function createMetricsRecorder(): MetricsRecorder {
  const core = counters<keyof Metrics>({
    submitted: true,
    validationError: true,
    filtered: true,
    bufferDrop: true,
    outputFiltered: true,
    serializationError: true,
    delivery: true,
    outputError: true,
  });
  const outputs = new Map<string, OutputMetricsRecorder>();
  function output(name: string): OutputMetricsRecorder {
    const recorder = outputs.get(name) ?? createOutputMetricsRecorder();
    outputs.set(name, recorder);
    return recorder;
  }
  return {
    ...core,
    output,
    outputMetrics: (_type, name) => output(name),
    count(hook: string, ...first: unknown[]): number {
      if (hook !== 'rotation' && hook !== 'reconnect') return core.count(hook, ...first);
      return [...outputs.values()].reduce(
        (sum, each) => sum + each.count(hook as 'rotation', ...(first as [])),
        0,
      );
    },
    reset(): void {
      for (const recorder of [core, ...outputs.values()]) recorder.reset();
    },
  };
}
