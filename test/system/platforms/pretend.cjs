// Loaded before the program, it passes in another platform and that platform's faults. Threads keep the real
// platform, since they load native code.
const fs = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');
const { isMainThread } = require('node:worker_threads');

const { PRETEND_PLATFORM, PRETEND_UNLOADABLE, PRETEND_FAULT } = process.env;
const failure = (code, message = code) => Object.assign(new Error(message), { code });

if (isMainThread) Object.defineProperty(process, 'platform', { value: PRETEND_PLATFORM });

// The Argon2 package picks its file by the platform, and only Linux's is installed here.
if (PRETEND_UNLOADABLE === 'argon2' && PRETEND_PLATFORM !== 'linux')
  process.env.NAPI_RS_NATIVE_LIBRARY_PATH = require.resolve(`@node-rs/argon2-linux-${process.arch}-gnu`);

// Node calls this on Windows whenever it hands a socket to a worker.
process.binding('tcp_wrap').TCP.prototype.setSimultaneousAccepts ??= () => undefined;

const { dlopen } = process;
process.dlopen = (module, file, ...rest) => {
  if (!PRETEND_UNLOADABLE || !file.includes(PRETEND_UNLOADABLE)) return dlopen(module, file, ...rest);
  throw failure('ERR_DLOPEN_FAILED', `The specified module could not be found.\r\n${file}`);
};

if (PRETEND_FAULT === 'no hard links') fs.promises.link = () => Promise.reject(failure('ENOTSUP'));
if (PRETEND_FAULT === 'virus scanner') {
  const [{ rename }, scanned] = [fs.promises, new Set()];
  fs.promises.rename = (from, to) =>
    scanned.has(from) ? rename(from, to) : (scanned.add(from), Promise.reject(failure('EPERM')));
}
syncBuiltinESMExports();
