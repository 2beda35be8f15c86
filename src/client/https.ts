import { request } from 'node:https';
import { codeOf, messageOf } from '../base/operator-error.js';
import { printable } from '../base/text.js';
import { SECOND } from '../base/time.js';

const MAX_REPLY_BYTES = 2 * 1024 * 1024;

export interface Connection {
  /** The server's public URL, such as https://sts.example.com. */
  readonly url: string;
  /** The PEM certificate to trust, such as keys/tls-ca.crt, if the system does not know the server's. */
  readonly ca?: string | Buffer | string[] | undefined;
  /** A TLS client certificate and its key, as PEM. */
  readonly cert?: string | Buffer | undefined;
  readonly key?: string | Buffer | undefined;
  /** Milliseconds; 10 seconds by default. */
  readonly timeout?: number | undefined;
}

/** Trustmint could not be reached, or refused. */
export class TrustmintError extends Error {
  override readonly name = 'TrustmintError';

  constructor(
    message: string,
    /** A code from the troubleshooting page, or `unreachable`, or `bad_reply`. */
    readonly code: string,
  ) {
    // It may hold a remote server's words, and is likely to be logged.
    super(printable(message));
  }
}

export interface HttpReply {
  readonly status: number;
  readonly body: Buffer;
}

/** A POST if there is a body, otherwise a GET. It follows no redirect. */
export function send(
  connection: Connection,
  path: string,
  headers: Record<string, string> = {},
  body?: string,
): Promise<HttpReply> {
  const { ca, cert, key, timeout = 10 * SECOND } = connection;
  const url = connection.url.replace(/\/$/, '') + path;
  const options = {
    method: body === undefined ? 'GET' : 'POST',
    headers,
    ca,
    cert,
    key,
    signal: AbortSignal.timeout(timeout),
  };
  return new Promise<HttpReply>((resolve, reject) => {
    const outgoing = request(url, options, (response) => {
      const chunks: Buffer[] = [];
      let size = 0;
      response.on('data', (chunk: Buffer) => {
        chunks.push(chunk);
        if ((size += chunk.length) > MAX_REPLY_BYTES) outgoing.destroy(new Error('the reply is too large'));
      });
      response.on('end', () => resolve({ status: response.statusCode ?? 0, body: Buffer.concat(chunks) }));
      response.on('error', reject);
    });
    outgoing.on('error', reject).end(body);
  }).catch((error: unknown) => {
    const cause = codeOf(error) === 'ABORT_ERR' ? `no answer in ${timeout} ms` : messageOf(error);
    throw new TrustmintError(`Cannot reach ${url}: ${cause}.`, 'unreachable');
  });
}
