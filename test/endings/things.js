// All that a client can get and an operator can end.
import { askSigned, askThrough, contextIn, OPEN_CONTEXT } from '../support/contexts.js';
import { assertionOfPartner } from '../support/partner.js';
import { actAs, NS, PASSWORD, tokenType, wrapIn } from '../support/requests.js';
import { certificateToken } from '../support/signing.js';

/** A user, an actor, a partner and two services that no other test shares, and what each client begins with. */
export async function createWorld(sts, number, identity) {
  const [user, actor, partner] = ['user', 'actor', 'partner'].map((name) => name + number);
  const [front, back, issuer] = ['front', 'back', 'issuer'].map((name) => `urn:${name}:${number}`);
  const certificate = await sts.write('identity.crt', identity.cert);
  const apiKeys = {};
  const addPartner = () => sts.must(['issuer', 'add', partner, '--issuer', issuer, '--cert', certificate]);
  const addFront = async () => (apiKeys[front] = await sts.addParty(front, '--service-account', actor));
  const addBack = async () => (apiKeys[back] = await sts.addParty(back, '--allow-delegation', front));
  await sts.addUser(user, PASSWORD, '--certificate', certificate);
  await sts.addUser(actor, PASSWORD);
  for (const add of [addPartner, addFront, addBack]) await add();

  const world = { user, actor, partner, front, back, identity, apiKeys, addPartner, addFront, addBack };
  world.firstApiKey = apiKeys[front];
  world.assertion = assertionOfPartner({
    subject: 'Pat',
    issuer,
    audience: sts.banner.issuer,
    signer: identity,
  });
  world.token = await sts.ask({ user, appliesTo: front });
  world.loginToken = await sts.ask({ user, appliesTo: sts.banner.issuer });
  world.context = contextIn(await sts.ask({ user, ...OPEN_CONTEXT }));
  world.actAsToken = await sts.ask({ user: actor, appliesTo: back, rst: actAs(world.token.token) });
  world.partnerToken = await sts.ask({ credential: world.assertion, appliesTo: front });
  world.partnerContext = contextIn(await sts.ask({ credential: world.assertion, ...OPEN_CONTEXT }));
  return world;
}

const exchange = (node, { apiKeys }, realm, { token }) =>
  node.ask({
    operation: 'Validate',
    user: realm,
    password: apiKeys[realm],
    appliesTo: null,
    rst: tokenType(NS.saml2) + wrapIn('ValidateTarget', token),
  });

const renew = (node, user, { token }) =>
  node.ask({ operation: 'Renew', user, rst: wrapIn('RenewTarget', token) });

const byCertificate = (node, { identity, front }, request) =>
  askSigned(node, identity.key, { credential: certificateToken(identity), appliesTo: front, ...request });

/** Each asks a node for one, and gives the reply. */
export const THINGS = {
  'token by password': (node, { user, front }) => node.ask({ user, appliesTo: front }),
  'token by certificate': (node, world) => byCertificate(node, world),
  'token through a context': (node, { context, front }) => askThrough(node, context, { appliesTo: front }),
  'token by a token': (node, { loginToken, front }) =>
    node.ask({ credential: loginToken.token, appliesTo: front }),
  'renewed token': (node, { user, token }) => renew(node, user, token),
  'exchanged token': (node, world) => exchange(node, world, world.front, world.token),
  'ActAs token': (node, { actor, back, token }) =>
    node.ask({ user: actor, appliesTo: back, rst: actAs(token.token) }),
  'OnBehalfOf token': (node, { actor, back, token }) =>
    node.ask({ user: actor, appliesTo: back, rst: wrapIn('OnBehalfOf', token.token) }),
  'renewed ActAs token': (node, { actor, actAsToken }) => renew(node, actor, actAsToken),
  'exchanged ActAs token': (node, world) => exchange(node, world, world.back, world.actAsToken),
  'context by password': (node, { user }) => node.ask({ user, ...OPEN_CONTEXT }),
  'context by certificate': (node, world) => byCertificate(node, world, OPEN_CONTEXT),
  'context by a context': (node, { context }) => askThrough(node, context, OPEN_CONTEXT),
  'context by a token': (node, { loginToken }) => node.ask({ credential: loginToken.token, ...OPEN_CONTEXT }),
  'context by an API key': (node, { front, firstApiKey }) =>
    node.ask({ user: front, password: firstApiKey, ...OPEN_CONTEXT }),
  "partner's token": (node, { assertion, front }) => node.ask({ credential: assertion, appliesTo: front }),
  "partner's exchanged token": (node, world) => exchange(node, world, world.front, world.partnerToken),
  "partner's context": (node, { assertion }) => node.ask({ credential: assertion, ...OPEN_CONTEXT }),
  "partner's context by a context": (node, { partnerContext }) =>
    askThrough(node, partnerContext, OPEN_CONTEXT),
};

/** Whether what the reply brought is still of use. */
export async function isAlive(node, { apiKeys, token }, name, reply) {
  if (reply.first('SecurityContextToken')) {
    const validation = { operation: 'Validate', rst: wrapIn('ValidateTarget', token.token) };
    const request = name.includes('API key') ? validation : {};
    return (await askThrough(node, contextIn(reply), request)).outcome === 'ok';
  }
  const headers = { authorization: `Bearer ${apiKeys[reply.textOf('Audience')]}` };
  return (await node.send('/api/v1/validate', { body: reply.token, headers })).json().valid === true;
}
