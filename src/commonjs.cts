/** @ts-ignore As in client/commonjs.cts, for the package's main entry. */
import main = require('./index.js');
export = main;
