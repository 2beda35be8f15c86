import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DENY, NAME_ID, PERMIT, property } from '../support/claim-rules.js';
import { CLAIM } from '../support/requests.js';
import { compare, heading } from './report.js';
import { undisturbed } from './steal.js';
import { issue } from './workloads.js';

const role = (pattern) => `[Type == "${CLAIM.role}", Value =~ "${pattern}"]`;

const AUTHORIZATION = `
  c:${role('^(?i)(staff|sales)$')} => ${PERMIT}
  exists(${role('^(?i)contractors$')}) && NOT EXISTS(${role('^approved-')}) => ${DENY}`;

/** Ten rules, which issue as many claims as a party with no rules gets. */
const ISSUANCE = `
  c:[Type == "${CLAIM.name}"] => issue(claim = c);
  c:[Type == "${CLAIM.email}"] => add(Type = "domain", Value = RegExReplace(c.Value, "^[^@]+@(?<domain>.+)$", "\${domain}"));
  c:[Type == "${CLAIM.email}", Value =~ "(?i)@example\\.com$"] => issue(claim = c);
  c:[Type == "${CLAIM.email}"] => issue(Type = "${NAME_ID}", Value = c.Value, ${property('format')} = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress");
  r:${role('^s')} && d:[Type == "domain"] => issue(Type = r.Type, Value = r.Value + "@" + d.Value);
  c:${role('^(?i)reader$')} => issue(Type = c.Type, Value = "read");
  c:${role('^(?i)writer$')} => issue(Type = c.Type, Value = "write");
  c:${role('^(?i)app-.*-admin$')} => issue(Type = c.Type, Value = "admin");
  count([Type == "${CLAIM.role}"]) > 20 => issue(Type = "urn:many", Value = "true");
  NOT EXISTS([Type == "domain"]) => issue(Type = "urn:no-mail", Value = "true");`;

export async function measureClaimRules(subject) {
  const files = ['authorization', 'issuance'].map((name) => join(subject.home, name));
  await Promise.all([writeFile(files[0], AUTHORIZATION), writeFile(files[1], ISSUANCE)]);
  await subject.run(['rp', 'add', 'urn:rules', '--authorization-rules', files[0], '--rules', files[1]]);
  const server = await subject.start();
  heading('Claim rules, on the embedded database');
  await compare(
    'Issue, with 12 claim rules',
    undisturbed(() => issue(server, { appliesTo: 'urn:rules' })),
    'without them',
    undisturbed(() => issue(server)),
    0.8,
  ).finally(() => server.stop());
}
