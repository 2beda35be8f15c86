import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** Stands between Trustmint and a local server for one test, as a firewall would. */
export async function relayTo(serverPort) {
  const links = [];
  const server = createServer((client) => {
    const upstream = connect(serverPort, '127.0.0.1');
    const link = { client, isSilent: false };
    links.push(link);
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ])
      from
        .setNoDelay()
        .on('data', (chunk) => link.isSilent || to.write(chunk))
        .on('error', () => undefined)
        .on('close', () => to.destroy());
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const cut = () => links.forEach(({ client }) => client.destroy());
  onTestFinished(() => void (server.close(), cut()));
  return {
    port: server.address().port,
    opened: () => links.length,
    stillOpen: () => links.filter(({ client }) => !client.destroyed).length,
    cut,
    silence: () => links.forEach((link) => (link.isSilent = true)),
    stop: () => void (server.close(), cut()),
  };
}
