import { createPrivateKey, KeyObject } from 'node:crypto';
import { quote } from '../base/text.js';
import { MINUTE } from '../base/time.js';
import { InvalidToken, type Assertion } from '../tokens/assertion.js';
import { decryptAndVerify } from '../tokens/encrypted.js';
import { proofKeyOf } from '../tokens/proof-key.js';
import { isEncryptedToken, parseToken, readAssertion } from '../tokens/read.js';
import { realmKeyOf } from '../tokens/realms.js';
import { accepted, rejected, type RejectedToken, type ValidToken, type Verdict } from '../tokens/verdict.js';
import { checkTimes, verifyAssertion } from '../tokens/verify.js';
import type { IssuerMetadata } from '../wstrust/metadata/federation-reader.js';
import { standaloneXml } from '../xml/serialize.js';
import type { XmlElement } from '../xml/tree.js';
import { toText } from '../xml/write.js';
import type { Connection } from './https.js';
import { metadataCache } from './metadata-cache.js';
import { validateOnline, type ApiOptions } from './validate-online.js';

type PrivateKey = KeyObject | string | Buffer;

export interface Decrypting {
  /** The key of the certificate from `rp add --encryption-cert`, as PEM; or several, while you change it. */
  readonly decryptionKey?: PrivateKey | readonly PrivateKey[] | undefined;
}

export interface OfflineOptions extends Connection, Decrypting {
  readonly realm: string;
  /** Milliseconds; 5 minutes by default. */
  readonly clockSkew?: number | undefined;
  /** Milliseconds between looks at the metadata, and so how long a revoked key may be believed; 10 minutes by default. */
  readonly refreshInterval?: number | undefined;
}

/** `proofKey` is the key that the caller of a holder-of-key token must prove to hold, if it could be read. */
export type Validation = (ValidToken & { readonly proofKey?: KeyObject }) | RejectedToken;

export interface Validator {
  /** A bad token is a result. It throws only if Trustmint cannot be asked. */
  validate(token: string | Buffer | XmlElement): Promise<Validation>;
}

interface Checked {
  readonly assertion: Assertion;
  /** Called once the signature is known to hold. */
  readonly conclude: () => Verdict;
}

/** Asks Trustmint about each token, and so sees a revocation at once. */
export function onlineValidator(options: ApiOptions & Decrypting): Validator {
  return validatorFrom(options, async (token) => {
    const verdict = await validateOnline(options, toText(standaloneXml(token)));
    if (!verdict.valid && ['malformed', 'bad_signature', 'untrusted_key'].includes(verdict.reason)) {
      throw new InvalidToken(verdict.reason, verdict.detail);
    }
    return { assertion: readAssertion(token), conclude: () => verdict };
  });
}

/** Checks tokens by itself against the federation metadata. It follows a key rollover, and does not see a revoked token. */
export function offlineValidator(options: OfflineOptions): Validator {
  const { realm, clockSkew = 5 * MINUTE } = options;
  const metadata = metadataCache(options, options.refreshInterval);

  function verify(token: XmlElement, { issuer, certificates }: IssuerMetadata): Assertion {
    const { assertion } = verifyAssertion(
      token,
      certificates.map((certificate) => ({ certificate })),
    );
    if (assertion.issuer === issuer) return assertion;
    throw new InvalidToken(
      'untrusted_key',
      `The issuer is ${quote(assertion.issuer)}, not ${quote(issuer)}.`,
    );
  }

  function conclude(assertion: Assertion): Verdict {
    checkTimes(assertion, new Date(), clockSkew, clockSkew);
    // The first audience is the party whose rules the token was issued under. A second is the client's own word.
    const issuedFor = assertion.audienceRestrictions[0]?.[0] ?? '';
    if (realmKeyOf(issuedFor) === realmKeyOf(realm)) return accepted(assertion, realm);
    throw new InvalidToken(
      'wrong_audience',
      `The token is for ${quote(issuedFor)}, not for ${quote(realm)}.`,
    );
  }

  async function check(token: XmlElement): Promise<Checked> {
    const assertion = verify(token, await metadata.current());
    return { assertion, conclude: () => conclude(assertion) };
  }

  return validatorFrom(options, check, () => metadata.newer());
}

function validatorFrom(
  { decryptionKey = [] }: Decrypting,
  check: (token: XmlElement) => Promise<Checked>,
  refreshKeys?: () => Promise<unknown>,
): Validator {
  const keys = [decryptionKey].flat().map((key) => (key instanceof KeyObject ? key : createPrivateKey(key)));

  async function checkWithFreshKeys(token: XmlElement): Promise<Checked> {
    try {
      return await decryptAndVerify(token, keys, check);
    } catch (error) {
      // After every failure of an encrypted token, because the wait must not tell what was inside it.
      const mayBeNewKey =
        error instanceof InvalidToken && (error.reason === 'untrusted_key' || isEncryptedToken(token));
      if (!refreshKeys || !mayBeNewKey) throw error;
      await refreshKeys();
      return decryptAndVerify(token, keys, check);
    }
  }

  return {
    async validate(given) {
      try {
        const token = typeof given === 'string' || Buffer.isBuffer(given) ? parseToken(given) : given;
        const { assertion, conclude } = await checkWithFreshKeys(token);
        const verdict = conclude();
        return verdict.valid && assertion.proofKeyInfo
          ? withProofKey(verdict, assertion.proofKeyInfo, keys)
          : verdict;
      } catch (error) {
        return rejected(error);
      }
    },
  };
}

/** A service that only wants the claims needs no decryption key. */
function withProofKey(verdict: ValidToken, keyInfo: XmlElement, keys: readonly KeyObject[]): Validation {
  try {
    return { ...verdict, proofKey: proofKeyOf(keyInfo, keys) };
  } catch {
    return verdict;
  }
}
