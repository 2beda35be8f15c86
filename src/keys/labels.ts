// All that the master key seals. A new kind must also be sealed again in master-rotation.ts.

export const SECRET_LABEL = 'secret';
export const PSEUDONYM_LABEL = 'pseudonym key';
export const keyLabel = (keyId: string): string => `key ${keyId}`;
export const passwordLabel = (userId: string): string => `password ${userId}`;
