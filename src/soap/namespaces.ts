const WSS = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss';

export const WSSE = `${WSS}-wssecurity-secext-1.0.xsd`;
export const WSSE11 = 'http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd';
export const WSU = `${WSS}-wssecurity-utility-1.0.xsd`;
export const USERNAME_PROFILE = `${WSS}-username-token-profile-1.0`;
