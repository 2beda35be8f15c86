const WSS = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss';

export const WSSE = `${WSS}-wssecurity-secext-1.0.xsd`;
export const WSSE11 = 'http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd';
export const WSU = `${WSS}-wssecurity-utility-1.0.xsd`;
export const USERNAME_PROFILE = `${WSS}-username-token-profile-1.0`;

/** WS-SecureConversation, by the WS-Trust version that goes with it. */
export const SECURE_CONVERSATION = {
  '13': 'http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512',
  '2005': 'http://schemas.xmlsoap.org/ws/2005/02/sc',
} as const;
