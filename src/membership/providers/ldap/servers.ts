import { messageOf } from '../../../base/errors/operator-error.js';
import { RuleFailure } from '../../../claims/rule-language/budget.js';
import type { LdapSettings } from '../../../settings/providers.js';
import { PasswordNotSent } from '../password-not-sent.js';
import { Pool, type Purpose, type Work } from './pool.js';
import { isOutage } from './search.js';

export interface Servers {
  /** On a connection that is bound as `bindDn`, and never as anybody else. */
  search<T>(work: Work<T>): Promise<T>;
  /** On a connection that is used for nothing else. The directory counts failures, so the bind is tried once. */
  bindAsUser<T>(work: Work<T>): Promise<T>;
  close(): void;
}

/** Tries the servers in turn, each for its share of `timeout`, beginning with the one that last answered. */
export function serversOf(settings: LdapSettings, ca: string | undefined): Servers {
  const { name, urls, timeout, bindDn, bindPassword } = settings;
  const searching: Purpose = {
    async prepare(client) {
      if (!bindDn) return;
      await client.bind(bindDn, bindPassword).catch((error: unknown) => {
        throw new Error(`cannot bind as bindDn: ${messageOf(error)}`);
      });
    },
    probe: (client) => client.search('', { scope: 'base', attributes: ['1.1'] }),
    isRepeatable: true,
  };
  // An anonymous bind also takes the last user's identity off the connection.
  const binding: Purpose = { probe: (client) => client.bind('', ''), isRepeatable: false };
  const servers = urls.map((url) => ({
    url,
    searches: new Pool(url, ca, searching),
    binds: new Pool(url, ca, binding),
  }));
  // A little is kept back, so that the causes are reported before the provider's own time is up.
  const share = (0.9 * timeout) / urls.length;
  let preferred = 0;

  async function onSomeServer<T>(
    pool: 'searches' | 'binds',
    work: Work<T>,
    mayGoOn: (error: unknown) => boolean,
  ): Promise<T> {
    const failures: string[] = [];
    for (const server of [...servers.slice(preferred), ...servers.slice(0, preferred)]) {
      try {
        const result = await server[pool].use(share, work);
        preferred = servers.indexOf(server);
        return result;
      } catch (error) {
        if (error instanceof RuleFailure) throw error;
        failures.push(`${server.url}: ${messageOf(error)}`);
        if (mayGoOn(error)) continue;
        preferred = (servers.indexOf(server) + 1) % servers.length;
        break;
      }
    }
    throw new Error(failures.join('; '));
  }

  return {
    search: (work) => onSomeServer('searches', work, () => true),
    async bindAsUser(work) {
      const progress = { wasSent: false, mayBeCounted: false };
      try {
        return await onSomeServer(
          'binds',
          (client) => {
            progress.wasSent = progress.mayBeCounted = true;
            return work(client);
          },
          (error) => {
            // A server that says it is busy or unavailable has not looked at the password.
            if (isOutage(error)) progress.mayBeCounted = false;
            return !progress.mayBeCounted;
          },
        );
      } catch (error) {
        throw progress.wasSent ? error : new PasswordNotSent(name, messageOf(error));
      }
    },
    close() {
      for (const { searches, binds } of servers) for (const pool of [searches, binds]) pool.close();
    },
  };
}
