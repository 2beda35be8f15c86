// Connections to one server, each used for one piece of work at a time.
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { Client, ResultCodeError } from 'ldapts';
import { withinTime } from '../../../base/concurrency/time-limit.js';
import { MINUTE } from '../../../base/time.js';

const MAX_CONNECTIONS = 8;
const MAX_IDLE_TIME = MINUTE;
/** A bind outlasts a change to its account, and a connection a change of certificate or address. */
const MAX_AGE = 10 * MINUTE;

export type Work<T> = (client: Client) => Promise<T>;

/** What the connections of a pool are for. */
export interface Purpose {
  readonly prepare?: Work<unknown>;
  /** A harmless request. Any answer to it shows that no firewall has dropped the connection in silence. */
  readonly probe: Work<unknown>;
  readonly isRepeatable: boolean;
}

interface Connection {
  readonly client: Client;
  readonly openedAt: number;
  secure(): Promise<void>;
  isOpen(): boolean;
  destroy(): void;
  idleTimer?: NodeJS.Timeout;
}

export class Pool {
  private readonly all = new Set<Connection>();
  private readonly idle: Connection[] = [];
  private readonly waiting = new Set<() => void>();
  private turnsTaken = 0;
  private isClosed = false;

  constructor(
    private readonly url: string,
    private readonly ca: string | undefined,
    private readonly purpose: Purpose,
  ) {}

  /** Once this has failed, `work` is not started any more. */
  async use<T>(timeout: number, work: Work<T>): Promise<T> {
    let held: Connection | undefined;
    const ended = new AbortController();
    const run = async (connection: Connection): Promise<T> => {
      ended.signal.throwIfAborted();
      const result = await work(connection.client);
      ended.signal.throwIfAborted();
      held = undefined;
      this.keep(connection);
      return result;
    };
    const attempt = async (): Promise<T> => {
      await this.takeTurn(ended.signal);
      ended.signal.throwIfAborted();
      const used = (held = this.idle.pop());
      if (used) {
        clearTimeout(used.idleTimer);
        try {
          if (await this.answers(used, timeout / 4)) return await run(used);
        } catch (error) {
          if (used.isOpen() || !this.purpose.isRepeatable) throw error;
        }
        // Whatever ended this one has most likely ended those that have been idle for longer.
        for (const connection of [used, ...this.idle]) this.discard(connection);
      }
      ended.signal.throwIfAborted();
      if (this.isClosed) throw new Error('the provider is closed');
      const fresh = (held = connectionTo(this.url, this.ca));
      this.all.add(fresh);
      await fresh.secure();
      await this.purpose.prepare?.(fresh.client);
      return run(fresh);
    };
    try {
      return await withinTime(timeout, attempt());
    } finally {
      if (held) this.discard(held);
      ended.abort();
    }
  }

  close(): void {
    this.isClosed = true;
    for (const connection of this.all) this.discard(connection);
  }

  /** The turn, or the wait for it, lasts until `ended`. */
  private takeTurn(ended: AbortSignal): Promise<void> {
    return new Promise((start) => {
      if (this.turnsTaken < MAX_CONNECTIONS) {
        this.turnsTaken++;
        start();
      } else this.waiting.add(start);
      ended.addEventListener('abort', () => {
        if (this.waiting.delete(start)) return;
        const [next] = this.waiting;
        if (!next) return void this.turnsTaken--;
        this.waiting.delete(next);
        next();
      });
    });
  }

  private async answers(connection: Connection, timeout: number): Promise<boolean> {
    if (!connection.isOpen()) return false;
    return withinTime(timeout, this.purpose.probe(connection.client)).then(
      () => true,
      (error: unknown) => error instanceof ResultCodeError,
    );
  }

  private keep(connection: Connection): void {
    if (this.isClosed || performance.now() - connection.openedAt > MAX_AGE) return this.discard(connection);
    connection.idleTimer = setTimeout(() => this.discard(connection), MAX_IDLE_TIME).unref();
    this.idle.push(connection);
  }

  private discard(connection: Connection): void {
    clearTimeout(connection.idleTimer);
    connection.destroy();
    this.all.delete(connection);
    if (this.idle.includes(connection)) this.idle.splice(this.idle.indexOf(connection), 1);
  }
}

function connectionTo(url: string, ca: string | undefined): Connection {
  const { protocol, hostname, port } = new URL(url);
  const host = hostname.replace(/^\[|\]$/g, '');
  const tls = { ca, host, rejectUnauthorized: true, ...(!isIP(host) && { servername: host }) };
  const isLdaps = protocol === 'ldaps:';
  let socket: Socket | undefined;
  // ldapts reconnects by itself after a lost connection, and would then send the password without StartTLS.
  const onlyOnce =
    <Made extends Socket>(open: () => Made) =>
    (): Made => {
      if (socket) throw new Error('the connection was lost');
      // While there is work, its time limit keeps the process alive.
      return (socket = open().setNoDelay().unref());
    };
  const client = new Client(
    isLdaps
      ? { url, createSecureConnection: onlyOnce(() => connectTls({ ...tls, port: Number(port || 636) })) }
      : { url, createConnection: onlyOnce(() => connect(Number(port || 389), host)) },
  );
  return {
    client,
    openedAt: performance.now(),
    secure: () => (isLdaps ? Promise.resolve() : client.startTLS(tls)),
    isOpen: () => client.isConnected && socket?.destroyed === false,
    destroy: () => void socket?.destroy(),
  };
}
