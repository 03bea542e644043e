export { type FileOutput, fileOutput } from './file-output.ts';
export type { FileOptions } from './file-settings.ts';
export { type StdoutOptions, stdoutOutput } from './stdout-output.ts';
export type { TextStream } from './stream-writer.ts';
