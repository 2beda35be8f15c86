// Logs in once, and calls the HR service many times with the same token.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { text } from 'node:stream/consumers';
import { createTokenClient, element, toText } from 'trustmint/client';

const HR = 'urn:example:hr';
const { STS_URL, STS_CA_FILE, STS_USER, STS_PASSWORD, HR_URL } = process.env;
const ca = readFileSync(STS_CA_FILE);

const tokens = createTokenClient({
  url: STS_URL,
  ca,
  realm: HR,
  user: STS_USER,
  password: STS_PASSWORD,
  keyType: 'symmetric',
});

async function call(operation, id) {
  const body = toText(element(operation, { xmlns: HR }, element('Id', null, id)));
  const envelope = `<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope">
    <s:Header>${await tokens.securityHeader()}</s:Header><s:Body>${body}</s:Body></s:Envelope>`;
  const outgoing = request(HR_URL, {
    method: 'POST',
    ca,
    headers: { 'content-type': 'application/soap+xml' },
  });
  const [response] = await once(outgoing.end(envelope), 'response');
  return /<(?:Name|Salary|s:Text)[^>]*>([^<(]*)/.exec(await text(response))[1].trim();
}

const names = await Promise.all(
  Array.from({ length: 20 }, (_, index) => call('GetEmployee', String(1 + (index % 2)))),
);
console.log(`${STS_USER}: GetEmployee, ${names.length} times: ${[...new Set(names)].join(', ')}`);
console.log(`${STS_USER}: GetSalary: ${await call('GetSalary', '1')}`);
