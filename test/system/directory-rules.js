import { setRules } from '../support/claim-rules.js';

/** A rule whose claims have the types a0, a1 … for the attributes of its query. */
export function queryRule(query, ...parameters) {
  const types = query
    .split(';')[1]
    .split(',')
    .map((_, index) => `"a${index}"`);
  const rest = parameters.map((parameter) => `, param = "${parameter}"`).join('');
  return `=> issue(store = "Active Directory", types = (${types}), query = "${query}"${rest});`;
}

/** The sorted values of each type in the token that `rules` give, or the log's line if they give none. */
export async function issuedBy(sts, party, rules, login) {
  await setRules(sts, party.realm, '--rules', rules);
  const reply = await sts.ask({ ...login, appliesTo: party.realm });
  if (!reply.token) return sts.logOf(reply);
  const { claims } = await sts.validate(reply.token, party.apiKey);
  return Object.fromEntries(Object.entries(claims).map(([type, values]) => [type, values.toSorted()]));
}
