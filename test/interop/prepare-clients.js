// Installs the Node clients, and compiles those that use Debian's gSOAP and WSS4J.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const GSOAP = '/usr/share/gsoap';
const WSS4J_JARS = ['wss4j', 'xmlsec', 'commons-codec', 'commons-logging', 'slf4j-api', 'slf4j-nop'];
const folderOf = (name) => fileURLToPath(new URL(name, import.meta.url));

function buildGsoapClient() {
  const cwd = folderOf('gsoap/bin');
  mkdirSync(cwd, { recursive: true });
  const run = (file, args) => execFileSync(file, args, { cwd, stdio: 'pipe', encoding: 'utf8' });
  run('soapcpp2', ['-c', '-C', '-L', '-x', `-I${GSOAP}/import:${GSOAP}`, `${GSOAP}/import/wst2.h`]);
  const plugins = ['wstapi', 'wsaapi', 'wsseapi', 'smdevp', 'mecevp', 'threads'];
  const sources = ['../request_token.c', 'soapC.c', 'soapClient.c', `${GSOAP}/custom/struct_timeval.c`];
  sources.push(...plugins.map((name) => `${GSOAP}/plugin/${name}.c`));
  const libraries = run('pkg-config', ['--cflags', '--libs', 'gsoapssl', 'openssl', 'zlib'])
    .trim()
    .split(/\s+/);
  run('gcc', ['-w', '-I.', `-I${GSOAP}/plugin`, '-o', 'request_token', ...sources, ...libraries]);
  return `${cwd}/request_token`;
}

/** Gives the class path. */
function buildWss4jDriver() {
  const [sources, classes] = [folderOf('java/wss4j'), folderOf('java/bin')];
  const jars = WSS4J_JARS.map((name) => `/usr/share/java/${name}.jar`).join(delimiter);
  const files = readdirSync(sources).map((name) => join(sources, name));
  execFileSync('javac', ['-encoding', 'UTF-8', '-cp', jars, '-d', classes, ...files], { stdio: 'inherit' });
  return classes + delimiter + jars;
}

export default function setup(project) {
  const flags = ['--ignore-scripts', '--no-audit', '--no-fund', '--prefer-offline', '--loglevel=error'];
  execFileSync('npm', ['ci', ...flags], { cwd: folderOf('node'), stdio: 'inherit' });
  project.provide('gsoapClient', buildGsoapClient());
  project.provide('wss4jClassPath', buildWss4jDriver());
}
