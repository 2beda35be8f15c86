export const DSIG = 'http://www.w3.org/2000/09/xmldsig#';
export const DSIG11 = 'http://www.w3.org/2009/xmldsig11#';
export const XENC = 'http://www.w3.org/2001/04/xmlenc#';
export const XSI = 'http://www.w3.org/2001/XMLSchema-instance';

export const EXCLUSIVE_C14N = 'http://www.w3.org/2001/10/xml-exc-c14n#';
export const EXCLUSIVE_C14N_WITH_COMMENTS = `${EXCLUSIVE_C14N}WithComments`;
export const ENVELOPED_SIGNATURE = `${DSIG}enveloped-signature`;
export const RSA_SHA256 = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256';
export const HMAC_SHA256 = 'http://www.w3.org/2001/04/xmldsig-more#hmac-sha256';
export const SHA256 = `${XENC}sha256`;

export interface SignatureMethod {
  readonly key: 'rsa' | 'secret';
  readonly hash: string;
}

export const SIGNATURE_METHODS: ReadonlyMap<string, SignatureMethod> = new Map([
  [RSA_SHA256, { key: 'rsa', hash: 'sha256' }],
  ['http://www.w3.org/2001/04/xmldsig-more#rsa-sha384', { key: 'rsa', hash: 'sha384' }],
  ['http://www.w3.org/2001/04/xmldsig-more#rsa-sha512', { key: 'rsa', hash: 'sha512' }],
  [`${DSIG}rsa-sha1`, { key: 'rsa', hash: 'sha1' }],
  [HMAC_SHA256, { key: 'secret', hash: 'sha256' }],
  [`${DSIG}hmac-sha1`, { key: 'secret', hash: 'sha1' }],
]);

export const DIGEST_METHODS: ReadonlyMap<string, string> = new Map([
  [SHA256, 'sha256'],
  ['http://www.w3.org/2001/04/xmldsig-more#sha384', 'sha384'],
  [`${XENC}sha512`, 'sha512'],
  [`${DSIG}sha1`, 'sha1'],
]);
