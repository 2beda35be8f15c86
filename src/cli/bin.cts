#!/usr/bin/env node
// CommonJS, because the size of the thread pool must be set before its first use, and loading a module uses it.
// Password hashing may take a thread for each core, and signing needs as many again.
process.env.UV_THREADPOOL_SIZE ??= String(
  Math.max(4, 2 * process.getBuiltinModule('node:os').availableParallelism()),
);

void import('./process.js').then(({ runInThisProcess }) => runInThisProcess());
