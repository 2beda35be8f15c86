// With --workers, this process only starts and watches others. Each worker is a whole node that shares the port.
import cluster, { type Worker } from 'node:cluster';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import { AggregatorRegistry, type Registry } from 'prom-client';
import type { Log } from '../base/log.js';
import { OperatorError } from '../base/operator-error.js';
import { SECOND } from '../base/time.js';

interface Message {
  readonly ready?: unknown;
  readonly wantsMetrics?: string;
  readonly metricsFor?: string;
  readonly text?: string;
}

/** Gives what the first worker reported when it was ready, and a function that stops them all. */
export async function startWorkers(
  count: number,
  log: Log,
): Promise<{ report: unknown; stop: () => Promise<void> }> {
  const metrics = new AggregatorRegistry();
  const workers = new Set<Worker>();
  let state: 'starting' | 'running' | 'stopping' = 'starting';

  function fork(): Promise<unknown> {
    const worker = cluster.fork({ CORES_SHARED_BY: String(count), UV_THREADPOOL_SIZE: undefined });
    workers.add(worker);
    return new Promise((resolve, reject) => {
      worker.on('error', (error) => log.debug({ detail: error.message }, 'a worker cannot be reached'));
      worker.on('message', ({ ready, wantsMetrics }: Message) => {
        if (ready) resolve(ready);
        if (!wantsMetrics) return;
        void metrics
          .clusterMetrics()
          .catch(() => undefined)
          .then((text) => worker.send({ metricsFor: wantsMetrics, text }));
      });
      worker.on('exit', (code, signal) => {
        workers.delete(worker);
        reject(new OperatorError('A worker could not start.'));
        if (state === 'running') void replace(code, signal);
      });
    });
  }

  async function replace(code: number, signal: string): Promise<void> {
    log.error({ code, signal }, 'a worker ended, and is replaced');
    await pause(SECOND);
    // If this one fails too, its own exit brings the next.
    if (state === 'running') await fork().catch(() => undefined);
  }

  async function stop(): Promise<void> {
    state = 'stopping';
    await Promise.all(
      Array.from(workers, (worker) => (worker.process.kill('SIGTERM'), once(worker, 'exit'))),
    );
  }

  try {
    // One first, so that a mistake in the settings is reported once.
    const report = await fork();
    await Promise.all(Array.from({ length: count - 1 }, fork));
    state = 'running';
    return { report, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

export function reportReady(report: unknown): void {
  cluster.worker?.send({ ready: report });
}

/** A scrape reaches any one worker, which must answer for all. */
export function metricsOfAllWorkers(own: Registry): () => Promise<string> {
  const { worker } = cluster;
  if (!worker) return () => own.metrics();
  AggregatorRegistry.setRegistries(own);
  // Making one is what has a worker answer the primary's questions.
  new AggregatorRegistry();
  return () =>
    new Promise((resolve, reject) => {
      const id = randomUUID();
      const onMessage = ({ metricsFor, text }: Message): void => {
        if (metricsFor !== id) return;
        worker.off('message', onMessage);
        if (text === undefined) reject(new Error('Not every worker gave its metrics.'));
        else resolve(text);
      };
      worker.on('message', onMessage).send({ wantsMetrics: id });
    });
}
