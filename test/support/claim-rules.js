const MICROSOFT = 'http://schemas.microsoft.com';
const IDENTITY = 'http://schemas.xmlsoap.org/ws/2005/05/identity';

export const NAME_ID = `${IDENTITY}/claims/nameidentifier`;
export const METHOD = `${MICROSOFT}/ws/2008/06/identity/claims/authenticationmethod`;
export const CLIENT_IP = `${MICROSOFT}/2012/01/requestcontext/claims/x-ms-client-ip`;
export const PERMIT = `issue(Type = "${MICROSOFT}/authorization/claims/permit", Value = "true");`;
export const DENY = `issue(Type = "${MICROSOFT}/authorization/claims/deny", Value = "DenyUsersWithClaim");`;

export const property = (name) => `Properties["${IDENTITY}/claimproperties/${name}"]`;

/** Runs `args` with a file of `rules` as its last argument. */
export const runWithRules = async (home, args, rules) =>
  home.run([...args, await home.write('rules.txt', rules)]);

export const setRules = async (home, realm, flag, rules) =>
  home.must(['rp', 'set', realm, flag, await home.write('rules.txt', rules)]);

/** Rules that use all that a token can say of a claim. */
export const DETAILED_RULES = `
  => issue(Type = "${NAME_ID}", Value = "a&b", ${property('format')} = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent",
    ${property('namequalifier')} = "urn:us", ${property('spnamequalifier')} = "urn:them");
  => issue(Type = "http://example.com/mail", Value = "one", ${property('displayname')} = "<mail>",
    ${property('attributename')} = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri");
  => issue(Type = "http://example.com/mail", Value = "two", OriginalIssuer = "urn:first+issuer");
  => issue(Type = "http://example.com/mail", Value = "three");
  => issue(Type = "${METHOD}", Value = "urn:example:method");`;
