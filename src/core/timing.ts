/** Whether `work` resolved within `ms`. Its rejection passes through, and no timer is left behind. */
export function within(ms: number, work: unknown): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(false), ms);
    Promise.resolve(work)
      .then(() => resolve(true), reject)
      .finally(() => clearTimeout(timer));
  });
}
