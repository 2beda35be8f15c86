#!/usr/bin/env node
// CommonJS, because the size of the thread pool must be set before its first use, and loading a module uses it.
// Signing with a large key needs a thread for each core.
process.env.UV_THREADPOOL_SIZE ??= String(
  Math.max(4, process.getBuiltinModule('node:os').availableParallelism()),
);

void import('./process.js').then(({ runInThisProcess }) => runInThisProcess());
