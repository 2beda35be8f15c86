// The security contexts of one service. Each holds the token that opened it, and no verdict: that is asked anew.
import { createHmac, hash, randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { seal, unseal } from '../../../keys/master/sealing.js';
import type { ValidToken } from '../../../tokens/verdict.js';
import { processWide } from '../process-wide.js';
import { contextMemory, type ContextStore } from './store.js';

/** Other versions read this from a shared store, and from the request. */
export interface SecurityContext {
  /** As a validator takes it. */
  readonly token: string;
  /** In base64. */
  readonly key: string;
  readonly expiresAt: number;
}

export interface Contexts {
  /** Gives the Identifier. */
  open(context: SecurityContext, holder: ValidToken): Promise<string>;
  find(request: IncomingMessage, id: string): Promise<SecurityContext | undefined>;
  /** Lets the request's later middlewares find the context. Only the first saw its handshake. */
  passOn(request: IncomingMessage, context: SecurityContext): void;
  close(id: string): Promise<void>;
}

const memory = contextMemory(64 * 1024 * 1024);
const passedOn = processWide('requestContexts', () => new WeakMap<IncomingMessage, SecurityContext>());

/** Services that share a store tell their contexts apart by `address`. With no store, nothing is shared. */
export function contextsOf(shared: ContextStore | undefined, address = ''): Contexts {
  const [store, service] = shared ? [shared, address] : [memory, randomUUID()];
  // The store never learns an Identifier, so whoever reads it finds neither tokens nor keys.
  const derive = (purpose: string, id: string): Buffer =>
    createHmac('sha256', id).update(`${purpose} ${service}`).digest();
  const nameOf = (id: string): string => derive('name', id).toString('base64url');

  return {
    async open(context, { issuer, subject, claims }) {
      const id = `urn:uuid:${randomUUID()}`;
      const value = seal(derive('key', id), service, Buffer.from(JSON.stringify(context)));
      // A token that is made by claim rules may have no NameID.
      const caller = hash('sha256', JSON.stringify([issuer, subject || claims]), 'base64url');
      await store.set(nameOf(id), value, new Date(context.expiresAt), caller);
      return id;
    },
    async find(request, id) {
      if (passedOn.has(request)) return passedOn.get(request);
      const value = await store.get(nameOf(id));
      const plain = value && unseal(derive('key', id), service, value);
      const context = plain ? (JSON.parse(plain.toString()) as SecurityContext) : undefined;
      return context && Date.now() < context.expiresAt ? context : undefined;
    },
    passOn: (request, context) => void passedOn.set(request, context),
    async close(id) {
      await store.delete(nameOf(id));
    },
  };
}
