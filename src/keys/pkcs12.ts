import { createPrivateKey, type KeyObject, type X509Certificate } from 'node:crypto';
import type Forge from 'node-forge';
import { messageOf, OperatorError } from '../base/operator-error.js';
import type { KeyPair } from './certificate-writer.js';
import { certificateFromDer } from './certificate.js';

const loadForge = async (): Promise<typeof Forge> => (await import('node-forge')).default;

/** A PKCS#12 file is a DER or BER sequence that begins with the version number 3. */
export function isPkcs12(bytes: Buffer): boolean {
  return /^30(80|81..|82....|83......)020103/.test(bytes.toString('hex', 0, 8));
}

/** Node's OpenSSL refuses the old RC2 encryption that Windows and Java 8 write, and hands out no keys. */
export async function readPkcs12(
  bytes: Buffer,
  passphrase: string,
  path: string,
): Promise<{ keys: KeyObject[]; certificates: X509Certificate[] }> {
  const forge = await loadForge();
  const { asn1, pki } = forge;
  const toDer = (value: Forge.asn1.Asn1): Buffer => Buffer.from(asn1.toDer(value).getBytes(), 'binary');
  const keys: KeyObject[] = [];
  const certificates: X509Certificate[] = [];
  for (const bag of openStore(forge, bytes, passphrase, path).safeContents.flatMap(
    ({ safeBags }) => safeBags,
  )) {
    if (bag.type === pki.oids.certBag) {
      const certificate = certificateFromDer(toDer(bag.cert ? pki.certificateToAsn1(bag.cert) : bag.asn1));
      if (certificate) certificates.push(certificate);
    } else {
      const pkcs8 = toDer(bag.key ? pki.wrapRsaPrivateKey(pki.privateKeyToAsn1(bag.key)) : bag.asn1);
      keys.push(createPrivateKey({ key: pkcs8, format: 'der', type: 'pkcs8' }));
    }
  }
  return { keys, certificates };
}

function openStore(
  forge: typeof Forge,
  bytes: Buffer,
  passphrase: string,
  path: string,
): Forge.pkcs12.Pkcs12Pfx {
  const open = (password: string, withMac: boolean): Forge.pkcs12.Pkcs12Pfx => {
    const store = forge.asn1.fromDer(bytes.toString('binary'), false);
    if (!withMac && Array.isArray(store.value)) store.value.length = 2;
    return forge.pkcs12.pkcs12FromAsn1(store, false, password);
  };
  try {
    return open(passphrase, true);
  } catch (error) {
    if (/MAC could not be verified/.test(messageOf(error))) {
      throw new OperatorError(`The passphrase of ${path} is missing or wrong.`);
    }
    try {
      // The MAC held. It takes the passphrase as UTF-16 and AES takes it as UTF-8, which node-forge leaves to us.
      return open(forge.util.encodeUtf8(passphrase), false);
    } catch {
      throw new OperatorError(`Cannot read the PKCS#12 file ${path}: ${messageOf(error)}`);
    }
  }
}

/** `legacy` is 3DES, for Windows before Server 2019 and early Java 8; otherwise AES-256. */
export async function writePkcs12(pair: KeyPair, passphrase: string, legacy: boolean): Promise<Buffer> {
  if (!legacy && /\P{ASCII}/u.test(passphrase)) {
    throw new OperatorError(
      'Use only ASCII in this passphrase: Windows and Java disagree about other characters.',
    );
  }
  const { asn1, pki, pkcs12 } = await loadForge();
  const key = pki.privateKeyFromPem(pair.privateKey.export({ type: 'pkcs8', format: 'pem' }).toString());
  const store = pkcs12.toPkcs12Asn1(key, pki.certificateFromPem(pair.certificate.toString()), passphrase, {
    algorithm: legacy ? '3des' : 'aes256',
    ...(!legacy && { prfAlgorithm: 'sha256' }),
    count: 10_000,
    saltSize: 16,
    friendlyName: 'trustmint',
  });
  return Buffer.from(asn1.toDer(store).getBytes(), 'binary');
}
