export { syslogOutput } from './output.ts';
export type { SyslogOptions } from './settings.ts';
