// The suites that need a system package. `npm test` leaves them out.
import { fileURLToPath } from 'node:url';
import project from '../vitest.config.mjs';

export default {
  root: fileURLToPath(new URL('..', import.meta.url)),
  test: { ...project.test, include: ['system/**/*.test.js'] },
};
