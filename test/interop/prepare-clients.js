// Installs the Node clients, and compiles gSOAP's from the sources that Debian ships.
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const GSOAP = '/usr/share/gsoap';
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

export default function setup(project) {
  const flags = ['--ignore-scripts', '--no-audit', '--no-fund', '--prefer-offline', '--loglevel=error'];
  execFileSync('npm', ['ci', ...flags], { cwd: folderOf('node'), stdio: 'inherit' });
  project.provide('gsoapClient', buildGsoapClient());
}
