import type { IncomingMessage } from 'node:http';
import { Refusal } from '../base/refusal.js';
import { XML_LIMITS } from '../xml/parse.js';

/** Many clients read no reply until they have sent everything, so this much of a refused body is let through. */
const MAX_DISCARDED = 16 * XML_LIMITS.bytes;

export function refusalOfBody(length: number, contentEncoding: string | undefined): Refusal | undefined {
  if (length > XML_LIMITS.bytes) return new Refusal('body_too_large');
  return contentEncoding && contentEncoding.toLowerCase() !== 'identity'
    ? new Refusal('unsupported_encoding')
    : undefined;
}

export function readBody(request: IncomingMessage, timeout: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let chunks: Buffer[] | undefined = [];
    let size = 0;
    const refuse = (refusal: Refusal): void => {
      chunks = undefined;
      clearTimeout(timer);
      reject(refusal);
    };
    const timer = setTimeout(() => refuse(new Refusal('body_too_slow')), timeout);

    const announced = refusalOfBody(
      Number(request.headers['content-length']),
      request.headers['content-encoding'],
    );
    if (announced) refuse(announced);

    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > MAX_DISCARDED) request.destroy();
      else if (chunks && size > XML_LIMITS.bytes) refuse(new Refusal('body_too_large'));
      else chunks?.push(chunk);
    });
    request.on('end', () => {
      clearTimeout(timer);
      if (chunks) resolve(Buffer.concat(chunks));
    });
    request.on('error', () =>
      refuse(new Refusal('body_too_slow', 'The connection closed before the body ended.')),
    );
  });
}
