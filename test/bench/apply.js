// How long "trustmint apply" takes for 1,000 relying parties, from the start of the process to its end.
import pg from 'pg';
import { stringify } from 'yaml';
import { PERMIT } from '../support/claim-rules.js';
import { newIdentity } from '../support/signing.js';
import { fixed, judged, row } from './report.js';
import { createSubject } from './subject.js';

const PARTIES = 1000;
const MOST_SECONDS = 10;
const ROLE = 'http://schemas.microsoft.com/ws/2008/06/identity/claims/role';

const realmOf = (index) => `https://app${index % PARTIES}.example.com/service`;

const claimRules = (index) => `@RuleName = "Roles of ${index}"
c:[Type == "${ROLE}", Value =~ "^app${index}-"]
 => issue(Type = c.Type, Value = RegExReplace(c.Value, "^app${index}-", ""));
=> issue(Type = "urn:example:tenant", Value = "${index}");`;

const partyOf = (index, certificate, lifetime) => ({
  realm: realmOf(index),
  identifiers: [`urn:example:app${index}`],
  lifetime,
  rules: index % 3 ? claimRules(index) : [{ filter: 'role', keep: [`app${index}-*`] }, { pass: 'upn' }],
  ...(index % 2 && {
    authorizationRules: `exists([Type == "${ROLE}", Value == "app${index}"]) => ${PERMIT}`,
  }),
  encryptionCertificate: certificate,
  encrypt: index % 4 === 0,
  allowDelegation: [realmOf(index + 1)],
});

export async function measureApply(postgresUrl) {
  const client = new pg.Client(postgresUrl);
  await client.connect();
  await client.query('create database applied').finally(() => client.end());
  const identities = await Promise.all(['a', 'b', 'c', 'd', 'e'].map((name) => newIdentity(name)));
  const fileOf = (count, lifetime) =>
    stringify({
      relyingParties: Array.from({ length: count }, (_, index) =>
        partyOf(index, identities[index % 5].cert, lifetime),
      ),
    });
  const files = [fileOf(PARTIES, '30m'), fileOf(PARTIES, '30m'), fileOf(PARTIES, '2h'), fileOf(0)];

  console.log();
  row('Seconds to apply 1,000 relying parties', 'new', 'again', 'changed', 'pruned');
  for (const [name, url] of [
    ['Embedded database'],
    ['PostgreSQL', postgresUrl.replace(/postgres$/, 'applied')],
  ]) {
    const subject = await createSubject(url, 1, identities[0].cert);
    const seconds = [];
    try {
      for (const file of files) {
        const start = performance.now();
        await subject.run(['apply', '-', '--prune'], file);
        seconds.push((performance.now() - start) / 1000);
      }
    } finally {
      await subject.remove();
    }
    row(
      name,
      ...seconds.map((each) => fixed(each, 1)),
      judged(Math.max(...seconds) < MOST_SECONDS, `under ${MOST_SECONDS}`),
    );
  }
}
