// Tells who really asks, where a file call would be taken for a resolver's or for one test file's.
"use strict";

const { syncBuiltinESMExports } = require("node:module");
const { dirname } = require("node:path");
const { attempt, currentSpan, formsOf, isInstalled, pathOf, tell, wrap } = require("./channel.cjs");

const ACTS = { access: "Look", exists: "Look", realpath: "Look", readlink: "Look", stat: "Stat", lstat: "Stat", readFile: "Read", readdir: "List" };

/** The nearest calls that are not the adapter's. */
function callers(most = 30) {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, { stackTraceLimit: most, prepareStackTrace: (/** @type {Error} */ _, /** @type {any} */ sites) => sites });
  const sites = /** @type {NodeJS.CallSite[]} */ (/** @type {unknown} */ (new Error().stack));
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  // While another stack is being formatted, it is text.
  return Array.isArray(sites) ? sites.filter((site) => dirname(site.getFileName() ?? "") !== __dirname) : [];
}

const caller = () => callers(13)[0]?.getFileName() ?? "";

/** The same, but for node's own code too, such as `promisify`. */
const asker = () => callers().map((site) => site.getFileName() ?? "node:").find((file) => !file.startsWith("node:")) ?? "";

/**
 * Tells of each call about the project's files for which `spanOf` gives a span.
 * @param {(call: { path: string, act: string, isSync: boolean }) => string | false} spanOf
 */
function attribute(spanOf) {
  for (const [name, act] of Object.entries(ACTS)) {
    for (const [owner, form] of formsOf(name)) {
      wrap(owner, form, (call, [given]) => {
        attempt(() => {
          const path = pathOf(given);
          const span = path && !isInstalled(path) && spanOf({ path, act, isSync: form !== name });
          if (span) tell({ touched: { span, path, act, was: null } });
        });
        return call();
      });
    }
  }
  syncBuiltinESMExports();
}

/**
 * What the project's own plugins and environments ask counts for all files.
 * @param {(act: string) => boolean} isOwn
 */
const shareOwnCalls = (isOwn) => attribute(({ act }) => /^(serve|file\/)/.test(currentSpan()) && isOwn(act) && "setup");

/** The tracer sees a thread's asynchronous calls in a pool that all threads share. */
const claimPooledCalls = () => attribute(({ act, isSync }) => !isSync && ["Look", "Stat"].includes(act) && currentSpan());

module.exports = { asker, attribute, caller, callers, claimPooledCalls, shareOwnCalls };
