// Debian's JAX-WS, which is Metro without its WS-Security.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { scratchFolder } from '../support/home.js';
import { mustExecute } from '../support/process.js';
import { buildRst, PASSWORD } from '../support/requests.js';
import { serverForFile } from '../support/server.js';

const sts = serverForFile();
const ROOTS = ['/trust', '/adfs/services/trust'];
const RUNTIME = '/usr/share/java/jaxws-rt.jar';
const sourceOf = (name) => fileURLToPath(new URL(`java/${name}.java`, import.meta.url));
let javaOptions;

beforeAll(async () => {
  const store = join(await scratchFolder(), 'trust.p12');
  const file = join(sts.folder, 'keys', 'tls-ca.crt');
  await mustExecute('keytool', [
    '-importcert',
    '-noprompt',
    '-file',
    file,
    '-keystore',
    store,
    '-storepass',
    'example',
  ]);
  javaOptions = [
    `-Djavax.net.ssl.trustStore=${store}`,
    '-Djavax.net.ssl.trustStorePassword=example',
    '-XX:TieredStopAtLevel=1',
  ];
});

test.each(ROOTS.flatMap((root) => ['?wsdl', '?wsdl=soap11', '/mex'].map((rest) => root + rest)))(
  'wsimport builds a client from %s, which gets a token in both versions',
  async (path) => {
    const [classes, wsdl] = [await scratchFolder(), sts.url + path];
    await mustExecute('wsimport', ['-extension', '-d', classes, wsdl], {
      env: { WSIMPORT_OPTS: javaOptions.join(' ') },
    });
    const calls = [
      ['BasicWSTrustBinding_IWSTrust13Async', buildRst({ trust: '13' })],
      ['BasicWSTrustBinding_IWSTrustFeb2005Async', buildRst({ trust: '2005' })],
    ];
    const output = await mustExecute(
      'java',
      [
        ...javaOptions,
        '-cp',
        `${classes}:${RUNTIME}`,
        sourceOf('CallsGeneratedClient'),
        wsdl,
        ...calls.flat(),
      ],
      { input: PASSWORD },
    );
    const verdicts = await Promise.all(
      output
        .trim()
        .split('\n')
        .map((token) => sts.validate(token)),
    );
    expect(verdicts.map(({ subject }) => subject)).toEqual(['alice', 'alice']);
  },
);

test.each(ROOTS)(
  'the port of %s/mex that CXF takes for an anonymous Issuer is for a password in 1.3',
  async (root) => {
    const action = 'http://schemas.xmlsoap.org/ws/2004/09/transfer/Get';
    const reply = await sts.ask({ action, body: '', stamp: null, credential: null }, { path: `${root}/mex` });
    const ports = new Map(reply.all('port').map((port) => [port.getAttribute('name'), port]));
    const first = ports.get(await mustExecute('java', [sourceOf('FirstInHashMap'), ...ports.keys()]));
    expect([first.getAttribute('binding'), first.firstChild.getAttribute('location')]).toEqual([
      'tns:UserNameWSTrustBinding_IWSTrust13Async',
      `${sts.url}${root}/13/usernamemixed`,
    ]);
  },
);
