// What the machine can do with no server around it. Each core gets a thread that does nothing else.
import { generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { hashSync, verifySync } from '@node-rs/argon2';
import { ARGON2_COST } from '../../dist/membership/hashes/argon2.js';

export async function measureLimit(kind, seconds) {
  const threads = Array.from(
    { length: availableParallelism() },
    () => new Worker(new URL(import.meta.url), { workerData: { kind, seconds } }),
  );
  const rates = await Promise.all(threads.map((thread) => once(thread, 'message')));
  return rates.flat().reduce((sum, rate) => sum + rate);
}

if (!isMainThread) {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const [message, hash] = [Buffer.alloc(600), hashSync('password', ARGON2_COST)];
  const work =
    workerData.kind === 'rsa'
      ? () => sign('sha256', message, privateKey)
      : () => verifySync(hash, 'password');
  const started = performance.now();
  let count = 0;
  for (; performance.now() - started < workerData.seconds * 1000; count++) work();
  parentPort.postMessage((count * 1000) / (performance.now() - started));
}
