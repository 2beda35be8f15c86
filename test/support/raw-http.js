// HTTP written by hand, for what no ordinary client does.
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';

export const TRANSPORTS = ['TLS', 'plain HTTP'];

/** A connection to a server of the test's own, which reads nothing until it is told to. */
export async function connect({ banner: { port }, ca }, transport) {
  const isTls = transport === 'TLS';
  const socket = (isTls ? tls : net).connect({ host: '127.0.0.1', port, ca });
  socket.whenClosed = new Promise((resolve) => socket.on('error', () => undefined).on('close', resolve));
  await once(socket, isTls ? 'secureConnect' : 'connect');
  return socket.setNoDelay();
}

export const get = (path, headers = '') => `GET ${path} HTTP/1.1\r\nHost: localhost\r\n${headers}\r\n`;

// SOAP is read at any path, so what is to stay unread must be something else.
const typeFor = (path) => (path.startsWith('/trust') ? 'application/soap+xml' : 'text/plain');

const postHead = (path, headers) =>
  `POST ${path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: ${typeFor(path)}\r\n${headers}\r\n`;

export const post = (path, body, headers = '') =>
  postHead(path, `Content-Length: ${Buffer.byteLength(body)}\r\n${headers}`) + body;

/** With a chunk for each byte of an ASCII body. */
export const postInChunks = (path, body) =>
  `${postHead(path, 'Transfer-Encoding: chunked\r\n')}${body.replace(/[^]/g, '1\r\n$&\r\n')}0\r\n\r\n`;

/** Reads until the server closes the connection. */
export async function repliesOn(socket) {
  let text = '';
  socket.on('data', (chunk) => (text += chunk));
  await socket.whenClosed;
  return text
    .split(/(?=HTTP\/1\.1 \d{3} )/)
    .filter(Boolean)
    .map((reply) => ({ status: Number(reply.slice(9, 12)), text: reply }));
}
