// A program as a user of the first release would write it. It is only compiled, and never changed to suit a later one.
import Koa from 'koa';
import type { Claim, Member, MembershipProvider } from 'trustmint';
import {
  childText,
  CLAIM_TYPES,
  createTokenClient,
  element,
  offlineValidator,
  onlineValidator,
  requestToken,
  requireRole,
  requireToken,
  toText,
  TrustmintError,
  type Connection,
  type InvalidReason,
  type Token,
  type TokenState,
  type Validator,
} from 'trustmint/client';

interface Employee extends Member {
  readonly hash: string;
}

const claims: Claim[] = [{ type: 'email', value: 'max@example.test' }];

export const provider: MembershipProvider<Employee> = {
  findUser: async (name) => ({ id: '1', name, roles: ['hr'], claims, disabled: 'left', hash: '' }),
  checkPassword: async (user, password) => user.hash === password,
};

const connection: Connection = { url: 'https://sts.example.test', ca: '', cert: '', key: '', timeout: 1 };
const login = { ...connection, realm: 'urn:example:hr', user: 'alice' };

export async function call(): Promise<[string, Date, Buffer | undefined, string, string] | string> {
  const tokens = createTokenClient({ ...login, password: async () => '', keyType: 'symmetric' });
  try {
    const once: Token = await requestToken({ ...login, password: '' });
    const { expiresAt, proofKey } = await tokens.getToken();
    return [once.xml, expiresAt, proofKey, await tokens.securityHeader(), await tokens.authorization()];
  } catch (error) {
    tokens.invalidate();
    return error instanceof TrustmintError ? error.code : new TrustmintError('message', 'code').message;
  }
}

const online = onlineValidator({ ...connection, apiKey: '', decryptionKey: ['', Buffer.alloc(0)] });
const offline = offlineValidator({ ...connection, realm: login.realm, clockSkew: 1, refreshInterval: 1 });
const validator: Validator = {
  validate: (token) => online.validate(token).catch(() => offline.validate(token)),
};

export async function rolesIn(token: string): Promise<readonly string[] | InvalidReason | undefined> {
  const result = await validator.validate(token);
  return result.valid ? result.claims[CLAIM_TYPES.role] : result.reason;
}

new Koa<TokenState>()
  .use(
    requireToken({
      validator,
      operations: { GetEmployee: null, GetSalary: 'hr' },
      requireProof: true,
      address: 'https://hr.example.test',
      isFirstUse: (hash: string, until: Date) => hash > until.toISOString(),
      clockSkew: 1,
      allowSha1: false,
    }),
  )
  .use(requireRole('hr'))
  .use((context) => {
    const { soap, token } = context.state;
    const id = childText(soap?.payload, login.realm, 'Id');
    const answer = element('Answer', { xmlns: login.realm }, [id, element('By', null, token.subject)]);
    if (soap) soap.reply(answer, soap.operation);
    else context.body = toText(answer) + token.roles.join();
  });
