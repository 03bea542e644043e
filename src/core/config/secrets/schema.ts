import type { Bounds } from '../../settings.ts';
import { duration, optional, section } from '../../yaml/schema.ts';

export const SECRET_TIMEOUT: Bounds = [10_000, 1000, 120_000];

export function secretsSchema() {
  return section({
    timeout: optional('One deadline for all lookups. Default 10s.', duration(SECRET_TIMEOUT)),
  });
}
