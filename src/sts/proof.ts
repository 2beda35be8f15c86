import { randomBytes } from 'node:crypto';
import { Refusal } from '../base/refusal.js';
import { quote } from '../base/text.js';
import { combineEntropy, MIN_SECRET_BYTES } from '../tokens/proof-key.js';
import { writePublicKey, type PublicKey } from '../tokens/public-key.js';
import { encryptKey } from '../xml/encryption.js';
import type { Xml } from '../xml/write.js';
import type { Possession } from './credential.js';
import type { RelyingParty } from './relying-party.js';
import { requirePossession } from './replay.js';
import type { Scope } from './scope.js';

const DEFAULT_BITS = 256;
/** What RSA-OAEP can carry under the smallest certificate that we take, in round figures. */
const MAX_SECRET_BYTES = 128;

export type KeyType = 'bearer' | 'symmetric' | 'public';

export interface KeyRequest {
  readonly type: KeyType | undefined;
  readonly bits: number | undefined;
  readonly entropy: Buffer | undefined;
  /** Whether the client's entropy is to be mixed with ours, or is the key itself. */
  readonly combine: boolean;
  readonly useKey: PublicKey | undefined;
}

/** `origin` says whose entropy the key is made of, which decides what the reply must hold. */
export type SharedKey = { readonly key: Buffer } & (
  { readonly origin: 'server' | 'client' } | { readonly origin: 'combined'; readonly serverEntropy: Buffer }
);

export type Proof =
  | { readonly type: 'bearer'; readonly keyInfo?: undefined }
  | { readonly type: 'symmetric'; readonly keyInfo: Xml; readonly shared: SharedKey }
  | { readonly type: 'public'; readonly keyInfo: Xml };

export async function chooseProof(
  scope: Scope,
  party: RelyingParty,
  request: KeyRequest,
  possession: Possession,
): Promise<Proof> {
  const type = request.type ?? (request.useKey ? 'public' : party.certificate ? 'symmetric' : 'bearer');
  if (type === 'bearer') return { type };
  if (type === 'symmetric') return symmetricProof(party, request);
  if (!request.useKey)
    throw new Refusal('bad_proof_key', 'The KeyType is PublicKey, and there is no UseKey.');
  await requirePossession(scope, possession, request.useKey.key);
  return { type, keyInfo: writePublicKey(request.useKey) };
}

export async function symmetricProof(party: RelyingParty, request: KeyRequest): Promise<Proof> {
  if (!party.certificate) {
    throw new Refusal(
      'no_encryption_certificate',
      `${quote(party.realm)} has no certificate to encrypt a symmetric key to.`,
    );
  }
  const shared = agreeOnKey(request);
  return { type: 'symmetric', shared, keyInfo: await encryptKey(shared.key, party.certificate) };
}

export function agreeOnKey({ bits, entropy, combine }: KeyRequest): SharedKey {
  const isClients = entropy && !combine;
  const bytes = (bits ?? (isClients ? entropy.length * 8 : DEFAULT_BITS)) / 8;
  const allowed = `from ${MIN_SECRET_BYTES * 8} to ${MAX_SECRET_BYTES * 8} bits, in whole bytes`;
  if (!Number.isInteger(bytes) || bytes < MIN_SECRET_BYTES || bytes > MAX_SECRET_BYTES) {
    throw new Refusal('bad_proof_key', `The key would have ${bytes * 8} bits. It must have ${allowed}.`);
  }
  if (!entropy) return { origin: 'server', key: randomBytes(bytes) };
  if (isClients && entropy.length !== bytes) {
    throw new Refusal(
      'bad_proof_key',
      `The Entropy is to be the key, and has ${entropy.length * 8} bits where KeySize says ${bytes * 8}.`,
    );
  }
  if (isClients) return { origin: 'client', key: entropy };
  const serverEntropy = randomBytes(bytes);
  return { origin: 'combined', serverEntropy, key: combineEntropy(entropy, serverEntropy, bytes) };
}
