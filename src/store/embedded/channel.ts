import type { Socket } from 'node:net';
import { deserialize, serialize } from 'node:v8';

/** Whole messages over a local socket. */
export interface Channel {
  send(message: unknown): void;
  /** Gives undefined once the other side has gone, or has said nothing for `patience` milliseconds. */
  receive<Message>(patience?: number): Promise<Message | undefined>;
  close(): void;
}

const LENGTH_BYTES = 4;

export function channelOver(socket: Socket): Channel {
  const messages = messagesFrom(socket);
  const close = (): void => void socket.destroy();
  socket.on('error', close);
  return {
    close,
    send(message) {
      const body = serialize(message);
      const length = Buffer.alloc(LENGTH_BYTES);
      length.writeUInt32BE(body.length);
      socket.write(Buffer.concat([length, body]));
    },
    async receive<Message>(patience?: number) {
      const timer = patience === undefined ? undefined : setTimeout(close, patience);
      const next = await messages.next().catch(() => undefined);
      clearTimeout(timer);
      return next?.value as Message | undefined;
    },
  };
}

async function* messagesFrom(socket: Socket): AsyncGenerator<unknown, undefined> {
  let chunks: Buffer[] = [];
  let held = 0;
  let needed = LENGTH_BYTES;
  for await (const chunk of socket as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    held += chunk.length;
    while (held >= needed) {
      const bytes = Buffer.concat(chunks);
      needed = LENGTH_BYTES + bytes.readUInt32BE();
      if (held < needed) break;
      yield deserialize(bytes.subarray(LENGTH_BYTES, needed));
      chunks = [bytes.subarray(needed)];
      held -= needed;
      needed = LENGTH_BYTES;
    }
  }
}
