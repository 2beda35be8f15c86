import { formatDuration } from './time.js';

/** Fails if `work` has not ended in time. The work itself is not stopped. */
export function withinTime<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => reject(new Error(`no answer in ${formatDuration(milliseconds)}`)),
      milliseconds,
    );
    work.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}
