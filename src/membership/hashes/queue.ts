import { availableParallelism } from 'node:os';
import { Refusal } from '../../base/refusal.js';

const MAX_WAITING = 256;

/** Hashing shares Node's thread pool with signing, and always leaves it two threads. */
const SLOTS = Math.max(1, Math.min(availableParallelism(), Number(process.env.UV_THREADPOOL_SIZE ?? 4) - 2));

// One queue for the process, as there is one thread pool.
const waiting: (() => void)[] = [];
let running = 0;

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
  }
}
