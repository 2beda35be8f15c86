// Signs and verifies with xml-crypto directly, as another party would.
import { createHmac, privateDecrypt } from 'node:crypto';
import { SignedXml } from 'xml-crypto';
import { generateKeyPairWithCertificate } from '../../dist/keys/certificate-writer.js';
import { parseDom } from './reply.js';
import { DAY, NS } from './requests.js';

export const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n#';
export const RSA_SHA256 = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256';
export const SHA256 = 'http://www.w3.org/2001/04/xmlenc#sha256';

export async function newIdentity(commonName = 'test', { size = 2048, days = 30 } = {}) {
  const now = new Date();
  const notAfter = new Date(now.getTime() + days * DAY);
  const pair = await generateKeyPairWithCertificate({ use: 'signing', commonName, size, now, notAfter });
  return {
    ...pair,
    cert: pair.certificate.toString(),
    key: pair.privateKey.export({ type: 'pkcs8', format: 'pem' }),
    base64: pair.certificate.raw.toString('base64'),
  };
}

export const withoutSignature = (token) => token.replace(/<(ds:)?Signature[ >][^]*<\/(ds:)?Signature>/, '');

export function signAssertion(unsigned, { key, cert }, { method = RSA_SHA256, digest = SHA256 } = {}) {
  const signer = new SignedXml({
    privateKey: key,
    publicCert: cert,
    signatureAlgorithm: method,
    canonicalizationAlgorithm: EXCLUSIVE,
  });
  signer.addReference({
    xpath: '/*',
    digestAlgorithm: digest,
    transforms: [`${NS.dsig}enveloped-signature`, EXCLUSIVE],
  });
  signer.computeSignature(unsigned, {
    prefix: 'ds',
    location: { reference: "/*/*[local-name()='Issuer']", action: 'after' },
  });
  return signer.getSignedXml();
}

export function verifiesWithXmlCrypto(xml, certificate) {
  const verifier = new SignedXml({ publicCert: certificate, idAttribute: 'AssertionID' });
  verifier.loadSignature(parseDom(xml).getElementsByTagNameNS(NS.dsig, 'Signature')[0]);
  try {
    return verifier.checkSignature(xml);
  } catch {
    return false;
  }
}

const hmac = (hash, name) =>
  class {
    getAlgorithmName = () => name;
    getSignature = (signedInfo, key) => createHmac(hash, key).update(signedInfo).digest('base64');
  };
export const HMAC_SHA1 = `${NS.dsig}hmac-sha1`;
export const HMAC_SHA256 = 'http://www.w3.org/2001/04/xmldsig-more#hmac-sha256';

/** Adds a signature over the parts with these IDs to the Security header. `key` is PEM, or the bytes of a secret. */
export function signMessage(
  envelope,
  key,
  { ids = ['_0', '_1'], method, digest = SHA256, prefixes: inclusiveNamespacesPrefixList } = {},
) {
  const signatureAlgorithm = method ?? (Buffer.isBuffer(key) ? HMAC_SHA256 : RSA_SHA256);
  const signer = new SignedXml({
    privateKey: key,
    signatureAlgorithm,
    canonicalizationAlgorithm: EXCLUSIVE,
    idMode: 'wssecurity',
    inclusiveNamespacesPrefixList,
  });
  Object.assign(signer.SignatureAlgorithms, {
    [HMAC_SHA1]: hmac('sha1', HMAC_SHA1),
    [HMAC_SHA256]: hmac('sha256', HMAC_SHA256),
  });
  for (const id of ids)
    signer.addReference({
      xpath: `//*[@*[local-name()='Id']='${id}']`,
      digestAlgorithm: digest,
      transforms: [EXCLUSIVE],
      inclusiveNamespacesPrefixList,
    });
  signer.computeSignature(envelope, {
    location: { reference: "//*[local-name()='Security']", action: 'append' },
  });
  return signer.getSignedXml();
}

export const certificateToken = ({ base64 }) =>
  `<o:BinarySecurityToken xmlns:o="${NS.wsse}" ValueType="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-x509-token-profile-1.0#X509v3">${base64}</o:BinarySecurityToken>`;

/** The symmetric key in a token, as the service with this identity gets it. */
export function proofKeyIn(token, { key }) {
  const [encrypted] = Array.from(parseDom(token).getElementsByTagNameNS('*', 'CipherValue'));
  return privateDecrypt({ key, oaepHash: 'sha1' }, Buffer.from(encrypted.textContent, 'base64'));
}
