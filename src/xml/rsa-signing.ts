// Signs off the event loop. Node's pool wakes another of its threads for each signature, often on the core that the
// event loop is using. So under load one thread of our own takes them all, and keeps a core to itself.
import { sign, type KeyObject } from 'node:crypto';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { messageOf } from '../base/operator-error.js';

/** The same file whether this one runs from `src` or from `dist`. */
const THREAD_FILE = new URL('../../dist/xml/signing-thread.js', import.meta.url);

/** This many signatures at once count as load. Commands and quiet servers never start the thread. */
const LOAD = 4;
/** Past this backlog, and for larger keys, the pool's use of every core counts for more. */
const THREAD_LIMITS = { backlog: 64, keyBits: 2048 };

interface Job {
  readonly text: string;
  readonly key: KeyObject;
  readonly resolve: (signature: string | Promise<string>) => void;
}

const signAsync = promisify(sign);
let inPool = 0;
let thread: ((text: string, key: KeyObject) => Promise<string>) | undefined;

/** The RSA-SHA256 signature of the text's UTF-8, in base64. */
export function signWithRsa(text: string, key: KeyObject): Promise<string> {
  try {
    if (inPool >= LOAD) thread ??= startThread();
  } catch (error) {
    doWithoutThread(`could not start (${messageOf(error)})`);
  }
  return (thread ?? signInPool)(text, key);
}

function doWithoutThread(cause: string): void {
  process.emitWarning(`The signing thread ${cause}, so the thread pool takes over.`);
  thread = signInPool;
}

async function signInPool(text: string, key: KeyObject): Promise<string> {
  inPool++;
  const signature = await signAsync('sha256', Buffer.from(text), key).finally(() => inPool--);
  return signature.toString('base64');
}

function startThread(): typeof signInPool {
  const worker = new Worker(THREAD_FILE, { execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 1 } });
  // The thread answers in order.
  const jobs: Job[] = [];
  let keyInUse: KeyObject | undefined;

  worker.on('message', (signatures: readonly string[]) => {
    for (const signature of signatures) jobs.shift()?.resolve(signature);
    if (jobs.length === 0) worker.unref();
  });
  worker.on('error', (error) => process.emitWarning(error));
  worker.on('exit', () => {
    doWithoutThread('ended');
    for (const { text, key, resolve } of jobs.splice(0)) resolve(signInPool(text, key));
  });
  worker.unref();

  return (text, key) => {
    const bits = key.asymmetricKeyDetails?.modulusLength ?? Infinity;
    if (jobs.length >= THREAD_LIMITS.backlog || bits > THREAD_LIMITS.keyBits) return signInPool(text, key);
    if (jobs.length === 0) worker.ref();
    if (key !== keyInUse) worker.postMessage((keyInUse = key));
    worker.postMessage(text);
    return new Promise((resolve) => jobs.push({ text, key, resolve }));
  };
}
