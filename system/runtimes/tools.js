import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The path of a file in one of system/package.json's packages. Throws if they are not installed. */
export function tool(name) {
  const path = fileURLToPath(new URL(`../node_modules/${name}`, import.meta.url));
  if (existsSync(path)) return path;
  throw new Error(`${path} is missing. Run "npm ci --prefix system", with install scripts allowed.`);
}
