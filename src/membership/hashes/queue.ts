import { availableParallelism } from 'node:os';
import { performance } from 'node:perf_hooks';
import { Refusal } from '../../base/refusal.js';

const MAX_WAITING = 256;

const CORES = availableParallelism();

/** Hashing shares Node's thread pool with signing, and always leaves it two threads. */
const MAX_SLOTS = Math.max(1, Number(process.env.UV_THREADPOOL_SIZE ?? 4) - 2);

/** The event loop counts as busy if it worked for this share of the last period. */
const BUSY = { utilization: 0.7, milliseconds: 250 };

/**
 * While others are waiting, finished logins go on in groups. They then share their statements, and the rest of
 * their work does not start each time with the processor's cache emptied by a hash.
 */
const GROUP = { size: 16, milliseconds: 200 };

// One queue for the process, as there is one thread pool.
const waiting: (() => void)[] = [];
const finished: (() => void)[] = [];
let running = 0;
let groupTimer: NodeJS.Timeout | undefined;
let loop = { at: 0, reading: performance.eventLoopUtilization(), isBusy: false };

/** One hash more than there are cores leaves none idle between two. A busy event loop needs that time itself. */
function slots(): number {
  if (performance.now() - loop.at > BUSY.milliseconds) {
    const reading = performance.eventLoopUtilization();
    const { utilization } = performance.eventLoopUtilization(reading, loop.reading);
    loop = { at: performance.now(), reading, isBusy: utilization > BUSY.utilization };
  }
  return Math.min(MAX_SLOTS, loop.isBusy ? CORES : CORES + 1);
}

/** Runs costly password work in its turn, or refuses at once if too many are waiting. */
export async function inHashQueue<T>(work: () => Promise<T>): Promise<T> {
  if (waiting.length === 0 && running < slots()) running++;
  else if (waiting.length < MAX_WAITING) await new Promise<void>((resolve) => waiting.push(resolve));
  else throw new Refusal('overloaded', undefined, `${MAX_WAITING} password checks are already waiting.`);
  try {
    return await work();
  } finally {
    for (running--; waiting.length > 0 && running < slots(); running++) waiting.shift()?.();
    await withItsGroup();
  }
}

function withItsGroup(): Promise<void> {
  const released = new Promise<void>((resolve) => finished.push(resolve));
  if (finished.length >= GROUP.size || waiting.length < CORES) releaseGroup();
  else groupTimer ??= setTimeout(releaseGroup, GROUP.milliseconds);
  return released;
}

function releaseGroup(): void {
  clearTimeout(groupTimer);
  groupTimer = undefined;
  for (const release of finished.splice(0)) release();
}
