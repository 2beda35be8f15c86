import { Refusal } from '../base/refusal.js';
import { quote } from '../base/text.js';
import { logIn } from '../membership/login.js';
import type { Principal } from '../membership/principal.js';
import { realmKeyOf } from './realms.js';
import { hashApiKey, type RelyingParty } from './relying-party.js';
import { useOnce, type OneTime } from './replay.js';
import type { Scope } from './scope.js';

export interface PasswordCredential {
  readonly kind: 'password';
  readonly name: string;
  readonly password: string;
  readonly nonce: OneTime | undefined;
}

export type Credential = PasswordCredential;

export async function authenticate(scope: Scope, credential: Credential): Promise<Principal> {
  const { sts, call } = scope;
  call.known.user = credential.name;
  const principal = await logIn(sts.membership, call, credential.name, credential.password);
  // Only after the password, so that strangers cannot fill the table of nonces.
  if (credential.nonce) await useOnce(scope, credential.nonce);
  call.known.user = principal.name;
  call.trace?.('credential', `The password of ${quote(principal.name)} is right.`);
  return principal;
}

/** `realm` is given where the caller names itself, and must then be the key's own. */
export function authenticateRelyingParty(
  { registry, call }: Scope,
  apiKey: string | undefined,
  realm?: string,
): RelyingParty {
  const party =
    apiKey === undefined ? undefined : registry.relyingParties.byApiKeyHash.get(hashApiKey(apiKey));
  if (!party)
    throw new Refusal('bad_api_key', undefined, apiKey ? 'No relying party has this key.' : 'None was sent.');
  if (realm !== undefined && realmKeyOf(realm) !== party.realmKey) {
    throw new Refusal(
      'bad_api_key',
      undefined,
      `The key belongs to ${quote(party.realm)}, not to ${quote(realm)}.`,
    );
  }
  call.known.realm = party.realm;
  call.trace?.('credential', `The API key is that of ${quote(party.realm)}.`);
  return party;
}
