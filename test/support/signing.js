// Signs and verifies with xml-crypto directly, as another party would.
import { SignedXml } from 'xml-crypto';
import { generateKeyPairWithCertificate } from '../../src/keys/certificate-writer.js';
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
