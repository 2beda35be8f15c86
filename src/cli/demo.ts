import { randomBytes } from 'node:crypto';
import { join, relative, resolve } from 'node:path';
import { readFileIfPresent, writeFileDurably } from '../base/files.js';
import { isLoopback } from '../base/addresses.js';
import { messageOf } from '../base/operator-error.js';
import { requestToken } from '../client/request-token.js';
import { validateOnline } from '../client/validate-online.js';
import type { RunningServer } from '../http/server.js';
import { addUser, setPassword } from '../membership/local/manage.js';
import type { Settings } from '../settings/schema.js';
import { addRelyingParty, createApiKey, findRegistered } from '../sts/manage-relying-parties.js';
import { hashApiKey } from '../sts/relying-party.js';
import type { Trustmint } from '../wiring.js';
import { UsageError } from './input.js';
import { shellWord } from './print.js';
import type { Terminal } from './terminal.js';
import { describeVerdict, ownAuthority } from './token.js';

const USER = 'demo';
const REALM = 'urn:trustmint:demo';

export function requireLoopback({ host, publicUrl, trustedProxies }: Settings): void {
  if (isLoopback(host) && (!publicUrl || isLoopback(new URL(publicUrl).hostname)) && !trustedProxies[0])
    return;
  throw new UsageError('--demo is for loopback only. Leave out --demo, or the host, public URL and proxies.');
}

/** Gets and validates a token through the server's own HTTPS port, as any client would. */
export async function runDemo(
  { trustmint, publicUrl }: RunningServer,
  terminal: Terminal,
): Promise<{ data: object; text: string }> {
  const { home } = trustmint.settings;
  const passwordFile = join(home, 'keys', 'demo.password');
  const apiKeyFile = join(home, 'keys', 'demo.api-key');
  const password = await ensureUser(trustmint, passwordFile);
  const apiKey = await ensureRelyingParty(trustmint, apiKeyFile);

  const isHere = home === resolve('.');
  const path = (file: string): string => shellWord(isHere ? relative('.', file) : file);
  const program = isHere ? terminal.invocation : `${terminal.invocation} --home ${shellWord(home)}`;
  const command =
    `${program} token request --rp ${REALM} --user ${USER} --password-stdin < ${path(passwordFile)}` +
    ` | ${program} token validate - --api-key-file ${path(apiKeyFile)}`;
  const data = { user: USER, realm: REALM, passwordFile, apiKeyFile, command };
  try {
    const connection = { url: publicUrl, ca: await ownAuthority(trustmint.settings) };
    const token = await requestToken({ ...connection, realm: REALM, user: USER, password });
    const verdict = await validateOnline({ ...connection, apiKey }, token.xml);
    const text = [
      `The user "${USER}" (password in ${path(passwordFile)}) asked for a token, and ${REALM} had it validated:`,
      describeVerdict(verdict),
      'To do the same, paste this into another terminal in this folder:',
      `  ${command}`,
    ];
    return { data: { ...data, verdict }, text: text.join('\n\n') };
  } catch (error) {
    // The operator may have changed the demo's account or policy, which is no reason not to serve.
    return { data: { ...data, error: messageOf(error) }, text: `The demo got no token: ${messageOf(error)}` };
  }
}

const readSaved = async (file: string): Promise<string | undefined> =>
  (await readFileIfPresent(file))?.toString().trim();

async function ensureUser(trustmint: Trustmint, file: string): Promise<string> {
  const saved = await readSaved(file);
  const password = saved ?? randomBytes(18).toString('base64url');
  if (!(await trustmint.shared.findUser(USER))) {
    const details = {
      name: USER,
      roles: ['demo-user'],
      claims: [{ type: 'email', value: 'demo@example.com' }],
    };
    await addUser(trustmint, details, password);
  } else if (!saved) {
    await setPassword(trustmint, USER, password);
  }
  if (!saved) await writeFileDurably(file, `${password}\n`);
  return password;
}

async function ensureRelyingParty(trustmint: Trustmint, file: string): Promise<string> {
  const party = await findRegistered(trustmint.database, REALM);
  const saved = await readSaved(file);
  if (saved && party?.apiKeyHashes.includes(hashApiKey(saved))) return saved;
  if (!party) await addRelyingParty(trustmint, REALM, {});
  const apiKey = await createApiKey(trustmint, REALM, false);
  await writeFileDurably(file, `${apiKey}\n`);
  return apiKey;
}
