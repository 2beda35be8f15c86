import { availableParallelism } from 'node:os';
import { Refusal } from '../../base/refusal.js';

const MAX_WAITING = 256;

/** Hashing shares Node's thread pool with signing, and always leaves it two threads. */
const SLOTS = Math.max(1, Math.min(availableParallelism(), Number(process.env.UV_THREADPOOL_SIZE ?? 4) - 2));

/**
 * While others are waiting, finished logins go on in groups. They then share their statements, and the rest of
 * their work does not start each time with the processor's cache emptied by a hash.
 */
const GROUP = { size: 12, milliseconds: 100 };

// One queue for the process, as there is one thread pool.
const waiting: (() => void)[] = [];
const finished: (() => void)[] = [];
let running = 0;
let groupTimer: NodeJS.Timeout | undefined;

/** Runs costly password work in its turn, or refuses at once if too many are waiting. */
export async function inHashQueue<T>(work: () => Promise<T>): Promise<T> {
  if (running < SLOTS) running++;
  else if (waiting.length < MAX_WAITING) await new Promise<void>((resolve) => waiting.push(resolve));
  else throw new Refusal('overloaded', undefined, `${MAX_WAITING} password checks are already waiting.`);
  try {
    return await work();
  } finally {
    const next = waiting.shift();
    if (next) next();
    else running--;
    await withItsGroup();
  }
}

function withItsGroup(): Promise<void> {
  const released = new Promise<void>((resolve) => finished.push(resolve));
  if (finished.length >= GROUP.size || waiting.length < SLOTS) releaseGroup();
  else groupTimer ??= setTimeout(releaseGroup, GROUP.milliseconds);
  return released;
}

function releaseGroup(): void {
  clearTimeout(groupTimer);
  groupTimer = undefined;
  for (const release of finished.splice(0)) release();
}
