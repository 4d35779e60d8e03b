// Tells who really asks, where a file call would be taken for a resolver's or for one test file's.
"use strict";

const { syncBuiltinESMExports } = require("node:module");
const { dirname } = require("node:path");
const { attempt, currentSpan, formsOf, pathOf, tell, wrap } = require("./channel.cjs");

const ACTS = { access: "Look", exists: "Look", stat: "Stat", lstat: "Stat", readFile: "Read", readdir: "List" };

/** The file of the nearest code that is not the adapter's. */
function caller() {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, { stackTraceLimit: 12, prepareStackTrace: (/** @type {Error} */ _, /** @type {any} */ sites) => sites });
  const sites = /** @type {NodeJS.CallSite[]} */ (/** @type {unknown} */ (new Error().stack));
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  // While another stack is being formatted, it is text.
  if (!Array.isArray(sites)) return "";
  return sites.map((site) => site.getFileName() ?? "").find((file) => dirname(file) !== __dirname) ?? "";
}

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
          const span = path && !path.includes("/node_modules/") && spanOf({ path, act, isSync: form !== name });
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
 * @param {(file: string) => boolean} isOwn
 */
const shareOwnCalls = (isOwn) => attribute(() => /^(serve|file\/)/.test(currentSpan()) && isOwn(caller()) && "setup");

/** The tracer sees a thread's asynchronous calls in a pool that all threads share. */
const claimPooledCalls = () => attribute(({ act, isSync }) => !isSync && ["Look", "Stat"].includes(act) && currentSpan());

module.exports = { attribute, caller, claimPooledCalls, shareOwnCalls };
