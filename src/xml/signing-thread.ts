// Runs on the thread that rsa-signing.ts starts. A key stands for all the texts that follow it.
import { sign, type KeyObject } from 'node:crypto';
import { parentPort, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';

/** Signatures that go back together are also recorded in one statement. */
const GROUP = 16;

const port = parentPort as MessagePort;
let key: KeyObject;

port.on('message', (first: KeyObject | string) => {
  const signatures: string[] = [];
  let message: KeyObject | string | undefined = first;
  while (message !== undefined) {
    if (typeof message === 'string')
      signatures.push(sign('sha256', Buffer.from(message), key).toString('base64'));
    else key = message;
    message = signatures.length < GROUP ? (receiveMessageOnPort(port)?.message as typeof message) : undefined;
  }
  port.postMessage(signatures);
});
