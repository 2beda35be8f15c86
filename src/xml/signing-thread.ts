// Runs on the thread that rsa-signing.ts starts. A key stands for all the texts that follow it.
import { sign, type KeyObject } from 'node:crypto';
import { parentPort } from 'node:worker_threads';

let key: KeyObject;

parentPort?.on('message', (message: KeyObject | string) => {
  if (typeof message === 'string')
    parentPort?.postMessage(sign('sha256', Buffer.from(message), key).toString('base64'));
  else key = message;
});
