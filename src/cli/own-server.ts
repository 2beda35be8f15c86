// How a command reaches the server of its own home. Never by publicUrl: during a move, that is still the old server.
import { lookup } from 'node:dns/promises';
import { access, constants, realpath, rm } from 'node:fs/promises';
import { Agent } from 'node:https';
import { networkInterfaces } from 'node:os';
import { dirname, join } from 'node:path';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { isLoopback } from '../base/addresses.js';
import { readFileIfPresent } from '../base/files.js';
import { makeHomeFolder, writeHomeFile } from '../base/home-files.js';
import { codeOf, OperatorError } from '../base/operator-error.js';
import type { Connection } from '../client/https.js';
import { ownTlsCertificates } from '../keys/tls.js';
import type { Settings } from '../settings/schema.js';

interface Listening {
  readonly host: string;
  readonly port: number;
  readonly publicUrl?: string | undefined;
}

const noteFile = (home: string): string => join(home, 'data', 'listening.json');

/** Leaves a note for commands, which do not see the server's flags. Returns the function that removes it. */
export async function noteListening(home: string, listening: Listening): Promise<() => Promise<void>> {
  const file = noteFile(home);
  try {
    await makeHomeFolder(dirname(file));
    await writeHomeFile(file, `${JSON.stringify({ ...listening, home: await realpath(home) })}\n`);
  } catch (error) {
    // With PostgreSQL the home may be read-only, and commands then go by the settings.
    if (!codeOf(error)) throw error;
  }
  return async () => {
    // Another node with this home may have left its own since.
    if ((await readNote(home))?.port === listening.port) await rm(file).catch(() => undefined);
  };
}

async function readNote(home: string): Promise<Listening | undefined> {
  try {
    const note = JSON.parse(String(await readFileIfPresent(noteFile(home)))) as Listening & { home: string };
    // A copy of a home must not lead to the server of the original.
    return note.home === (await realpath(home)) ? note : undefined;
  } catch {
    return undefined;
  }
}

export async function ownServer(settings: Settings): Promise<Pick<Connection, 'url' | 'agent'>> {
  const { home, publicUrl: configuredUrl } = settings;
  const listening = (await readNote(home)) ?? ((await isReadOnly(home)) ? settings : undefined);
  const host = (listening && { '0.0.0.0': '127.0.0.1', '::': '::1' }[listening.host]) || listening?.host;
  if (!listening || !host || !(await isThisMachine(host))) {
    const elsewhere = `To ask another, give --url${configuredUrl ? `, such as --url ${configuredUrl}` : ''}.`;
    throw new OperatorError(`No server is running in the home ${home}, so nothing was sent. ${elsewhere}`);
  }
  const own = await ownTlsCertificates(settings);
  const publicHost = listening.publicUrl && new URL(listening.publicUrl).hostname.replace(/^\[|\]$/g, '');
  // The operator's certificate names the public host, and not the address that the server listens on.
  const checkIdentity = (name: string, peer: PeerCertificate): Error | undefined =>
    own.some(({ raw }) => raw.equals(peer.raw))
      ? undefined
      : checkServerIdentity(name, peer) && checkServerIdentity(publicHost ?? name, peer);
  return {
    url: `https://${host.includes(':') ? `[${host}]` : host}:${listening.port}`,
    agent: new Agent({ checkServerIdentity: checkIdentity, allowPartialTrustChain: true }),
  };
}

function isReadOnly(home: string): Promise<boolean> {
  return access(home, constants.W_OK).then(
    () => false,
    (error: unknown) => codeOf(error) !== 'ENOENT',
  );
}

async function isThisMachine(host: string): Promise<boolean> {
  const { address } = await lookup(host).catch(() => ({ address: '' }));
  const ours = Object.values(networkInterfaces()).flatMap((each) => each ?? []);
  return isLoopback(address) || ours.some((each) => each.address === address);
}
