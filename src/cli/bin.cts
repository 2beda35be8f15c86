#!/usr/bin/env node
// CommonJS, because the size of the thread pool must be set before its first use, and loading a module uses it.
// Password hashing may take a thread for each core and one more, and signing needs one for each core.
// A worker comes here too, and is told how many share the cores with it.
const cores =
  process.getBuiltinModule('node:os').availableParallelism() / Number(process.env.CORES_SHARED_BY ?? 1);
process.env.UV_THREADPOOL_SIZE ??= String(2 * Math.max(2, Math.ceil(cores)) + 1);

void import('./process.js').then(({ runInThisProcess }) => runInThisProcess());
