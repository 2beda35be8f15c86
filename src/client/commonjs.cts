// The types for `require`. At run time Node loads the ES module itself, so that a process has one copy of it.
/** @ts-ignore Under "module": "node16", TypeScript does not know that Node can require an ES module. */
import client = require('./index.js');
export = client;
