// Tells who really asks, where a file call would be taken for a resolver's or for one test file's.
"use strict";

const { constants: { O_EXCL, O_TRUNC, O_WRONLY }, existsSync, readdirSync, realpathSync } = require("node:fs");
const { syncBuiltinESMExports } = require("node:module");
const { dirname, resolve } = require("node:path");
const { attempt, currentSpan, formsOf, isInstalled, once, pathOf, tell, wrap } = require("./channel.cjs");

const ACTS = {
  access: "Look", exists: "Look", realpath: "Look", readlink: "Look", stat: "Stat", lstat: "Stat", readFile: "Read", createReadStream: "Read",
  open: "Read", readdir: "List", opendir: "List",
};

/** @param {unknown} flags Those of `open`. */
const opensToRead = (flags) => (typeof flags === "number" ? !(flags & (O_WRONLY | O_TRUNC | O_EXCL)) : typeof flags !== "string" || /^r|^as?\+/.test(flags));

/** @param {NodeJS.CallSite | undefined} site Evaluated code, such as a config that vite has not bundled, has only the name that it gives itself. */
const fileAt = (site) => site?.getFileName() || site?.getScriptNameOrSourceURL() || "";

/** The nearest calls that are not the adapter's. */
function callers(most = 30) {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, { stackTraceLimit: most, prepareStackTrace: (/** @type {Error} */ _, /** @type {any} */ sites) => sites });
  const sites = /** @type {NodeJS.CallSite[]} */ (/** @type {unknown} */ (new Error().stack));
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  // While another stack is being formatted, it is text.
  return Array.isArray(sites) ? sites.filter((site) => dirname(fileAt(site)) !== __dirname) : [];
}

/** @param {(file: string) => boolean} isIt Whether any call that led here is in such a file, however far up. */
const isCalledBy = (isIt) => callers(Infinity).some((site) => isIt(fileAt(site)));

const caller = () => fileAt(callers(16)[0]);

/** The same, but for node's own code too, such as `promisify`. */
const asker = () => callers().map(fileAt).find((file) => file && !file.startsWith("node:")) ?? "";

/** @typedef {{ path: string, act: string, isSync: boolean }} FileCall */
/** @typedef {(call: FileCall) => string | false | void} SpanOf */

/**
 * The directories that a recursive listing reads. It may follow links.
 * @param {string} top
 */
function treeOf(top) {
  const dirs = new Set([top]);
  for (const dir of dirs) {
    try {
      for (const name of readdirSync(dir)) if (existsSync(`${dir}/${name}/`)) dirs.add(realpathSync(`${dir}/${name}`));
    } catch {
      // The call itself will say so.
    }
  }
  return dirs;
}

/** @type {Map<string, boolean>} */
const packages = new Map();

/** Whether it is installed, and is not a workspace behind its link. */
function isInPackage(/** @type {string} */ path) {
  const dir = /^.*\/node_modules\/(@[^/]+\/)?[^/]+(?=\/)/.exec(path)?.[0];
  if (!dir) return isInstalled(path);
  if (!packages.has(dir)) packages.set(dir, !existsSync(dir) || isInstalled(realpathSync(dir)));
  return packages.get(dir);
}

/**
 * They share one wrapper, since each further one would push the caller out of the frames that `caller` sees.
 * @type {SpanOf[]}
 */
const attributors = [];
/** One of them or `readFile` is at work, and may make such calls itself. */
let isAttributing = false;

/**
 * Tells of each call about the project's files for which `spanOf` gives a span.
 * @param {SpanOf} spanOf
 */
function attribute(spanOf) {
  if (attributors.push(spanOf) > 1) return;
  for (const [name, act] of Object.entries(ACTS)) {
    for (const [owner, form] of formsOf(name)) {
      wrap(owner, form, (call, [given, how]) => {
        if (isAttributing || (name === "open" && !opensToRead(how))) return call();
        isAttributing = true;
        attempt(() => {
          const path = pathOf(given);
          if (!path || isInPackage(path)) return;
          for (const attributor of attributors) {
            const span = attributor({ path, act, isSync: form !== name });
            if (!span) continue;
            for (const it of act === "List" && how?.recursive ? treeOf(path) : [path]) tell({ touched: { span, path: it, act, was: null } });
          }
        });
        isAttributing = name === "readFile";
        try {
          return call();
        } finally {
          isAttributing = false;
        }
      });
    }
  }
  syncBuiltinESMExports();
}

const isLook = (/** @type {FileCall} */ { act }) => act === "Look" || act === "Stat";

/** Its presence counts for all files. */
const tellLook = (/** @type {string} */ path) => once(`asked ${path}`, () => ({ touched: { span: "setup", path, act: "Look", was: null } }));

const tellAsked = (/** @type {FileCall} */ { path, act }) => once(`${act} ${path} asked`, () => ({ asked: { path: resolve(path), act } }));

/**
 * What the project's own plugins, environments and set-ups ask counts for all files.
 * @param {RegExp} spans Those in which they may.
 * @param {(call: FileCall) => boolean} isOwn
 */
function shareOwnCalls(spans, isOwn) {
  attribute((call) => {
    if (!spans.test(currentSpan()) || !isOwn(call)) return false;
    if (isLook(call)) tellAsked(call);
    return "setup";
  });
}

/**
 * The runner's looks at the test files are no input. Those of the project's own set-up are.
 * @param {(file: string) => boolean} isOwn
 */
function tellOwnLooks(isOwn) {
  attribute((call) => {
    if (isLook(call) && /^(setup|seek|)$/.test(currentSpan()) && isCalledBy(isOwn)) tellAsked(call);
  });
}

/**
 * Node keeps connections open, so a file may use one that an earlier file of its process has made.
 * @param {() => boolean} isForAll Whether the caller may remember the answer for other files.
 */
function claimConnections(isForAll) {
  const { prototype } = require("node:net").Socket;
  const share = (/** @type {() => any} */ call) => {
    if (isForAll()) once("shared", () => ({ connected: { span: "setup", address: "a call from outside the tests' sandbox" } }));
    return call();
  };
  if ("fetch" in globalThis) wrap(globalThis, "fetch", share);
  /** @type {WeakMap<object, string>} */
  const makers = new WeakMap();
  wrap(prototype, "connect", (call, _, socket) => (makers.set(socket, currentSpan()), share(call)));
  for (const name of ["_write", "_writev"]) {
    wrap(prototype, name, (call, _, socket) => {
      const span = currentSpan();
      if ((makers.get(socket) ?? span) !== span) once("kept", () => ({ connected: { span, address: "a connection that was kept open" } }));
      return call();
    });
  }
}

module.exports = { asker, attribute, caller, callers, claimConnections, fileAt, isCalledBy, shareOwnCalls, tellLook, tellOwnLooks };
