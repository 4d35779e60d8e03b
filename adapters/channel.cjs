// How the adapter talks to ralph-cache: a log of reports, questions, and marks for the tracer.
"use strict";

// Taken now, because a test may replace them.
const { closeSync, constants, existsSync, fstatSync, openSync, readFileSync, writeFileSync, writeSync } = require("node:fs");
const { from: bytesOf } = require("node:buffer").Buffer;
const { join } = require("node:path");
const process = require("node:process");
const { fileURLToPath } = require("node:url");
const { isMainThread, threadId } = require("node:worker_threads");
const { stringify } = JSON;
const { now } = Date;
const soon = queueMicrotask;
const cwd = process.cwd.bind(process);

/** @typedef {{ project: string, path: string }} TestFile */

const PATIENCE_MS = 30_000;
const OUTSIDE = "it had an error outside its files";

const OPTION = ` --require ${stringify(`${__dirname}/preload.cjs`)}`;

const channel = process.env.RALPH_CACHE_SUITES ?? "";
const [watcher, dir] = channel.split(/:(.*)/s);
const unique = () => `${process.pid}-${threadId}-${process.hrtime.bigint()}`;
const suite = process.env.RALPH_CACHE_SUITE?.split(":")[0] ?? unique();
const log = openSync(`${dir}/log`, constants.O_WRONLY | constants.O_APPEND);
const { ino } = fstatSync(log);

let unwritten = "";
let span = "serve";
let hasFailed = false;

function flush() {
  const bytes = bytesOf(unwritten);
  unwritten = "";
  try {
    // A test may have put a file system of its own behind `fs`, where the descriptor is another file's.
    if (!hasFailed && (fstatSync(log).ino !== ino || writeSync(log, bytes) !== bytes.length)) throw new Error("no whole write");
  } catch {
    // Half a report would be worse than none.
    hasFailed = true;
    require("node:child_process").spawnSync("/bin/rm", ["-f", `${dir}/log`]);
  }
}

/** @type {(status: unknown) => void} */
let last = () => {};

/** @param {typeof last} listener It sees the status once the process's own listeners have set it, perhaps twice. */
const atExit = (listener) => void (last = listener);

/** It adds no listener, which a test could count. */
function watchExit() {
  wrap(process, "reallyExit", (call, [status]) => (last(status), flush(), call()));
  wrap(process, "emit", (call, [event], self) => {
    if (event !== "exit" || self !== process) return call();
    let hasThrown = true;
    try {
      const result = call();
      hasThrown = false;
      return result;
    } finally {
      last(hasThrown || process.exitCode);
      flush();
    }
  });
}
watchExit();

/** @param {object} report One of those in `src/trace/suite/report.rs`. */
function tell(report) {
  if (!unwritten) soon(flush);
  unwritten += `${stringify([suite, report])}\n`;
}

const told = new Set();

/**
 * Tells it unless this span has told something under the same key.
 * @param {string} key
 * @param {() => object} report
 */
function once(key, report) {
  const whole = `${span} ${key}`;
  if (!told.has(whole)) tell(report());
  told.add(whole);
}

/**
 * Says whom the calls from here on belong to, and returns whom they belonged to before.
 * @param {string} next
 */
function mark(next) {
  const previous = span;
  span = next;
  if (watcher === "tracer") existsSync(`${dir}/mark/${isMainThread ? "process" : "thread"}/${suite}/${next}`);
  return previous;
}

/**
 * Waits for the indexes of the files that ralph-cache picks.
 * @param {object | string} question
 * @returns {number[]}
 */
function ask(question) {
  const name = unique();
  writeFileSync(`${dir}/${name}`, stringify([suite, question]));
  const bell = openSync(`${dir}/bell`, constants.O_WRONLY | constants.O_NONBLOCK);
  writeSync(bell, `${name}\n`);
  closeSync(bell);
  const [pause, start] = [new Int32Array(new SharedArrayBuffer(4)), now()];
  while (!existsSync(`${dir}/${name}.answer`)) {
    if (now() - start > PATIENCE_MS) throw new Error("ralph-cache does not answer");
    Atomics.wait(pause, 0, 0, 2);
  }
  const answer = JSON.parse(readFileSync(`${dir}/${name}.answer`, "utf8"));
  if (!Array.isArray(answer)) throw new Error("ralph-cache has no answer");
  return answer;
}

/**
 * Whatever goes wrong in `work` only keeps this suite's passes from being stored.
 * @template T
 * @param {() => T} work
 */
function attempt(work) {
  try {
    return work();
  } catch (error) {
    tell({ aside: `its adapter failed: ${error instanceof Error ? error.message : error}` });
  }
}

/**
 * Puts `around` in the place of a function, which keeps its properties.
 * @param {any} owner
 * @param {string} name
 * @param {(call: () => any, args: any[], self: any) => any} around It may change `args` before it calls.
 */
function wrap(owner, name, around) {
  if (typeof owner[name] !== "function") throw new Error(`${name} is missing`);
  owner[name] = new Proxy(owner[name], {
    apply: (target, self, args) => around(() => Reflect.apply(target, self, args), args, self),
  });
}

/** @param {(script: unknown) => void} before It sees each thread that is about to start. */
function beforeThreads(before) {
  const threads = /** @type {any} */ (require("node:worker_threads"));
  threads.Worker = new Proxy(threads.Worker, {
    construct: (target, args, made) => (before(args[0]), Reflect.construct(target, args, made)),
  });
}

/**
 * Each form that one of `fs`'s functions has, with its owner.
 * @param {string} name
 */
function formsOf(name) {
  const fs = require("node:fs");
  const forms = /** @type {[any, string][]} */ ([[fs, name], [fs, `${name}Sync`], [fs.promises, name]]);
  return forms.filter(([owner, form]) => typeof owner[form] === "function");
}

/**
 * The variables as they would be without ralph-cache.
 * @param {NodeJS.ProcessEnv} variables
 */
function withoutAdapter(variables) {
  const rest = variables.NODE_OPTIONS?.replace(OPTION, "");
  if (rest) variables.NODE_OPTIONS = rest;
  else delete variables.NODE_OPTIONS;
  delete variables.RALPH_CACHE_SUITES;
  delete variables.RALPH_CACHE_SUITE;
  return variables;
}

/**
 * Has the processes and threads that start from here on load the adapter, as this suite's workers.
 * @param {string} runner
 */
function expectWorkers(runner) {
  const { NODE_OPTIONS = "" } = withoutAdapter(process.env);
  Object.assign(process.env, { NODE_OPTIONS: NODE_OPTIONS + OPTION, RALPH_CACHE_SUITES: channel, RALPH_CACHE_SUITE: `${suite}:${runner}` });
}

/** @param {any} given A descriptor gives nothing. */
function pathOf(given) {
  if (given?.protocol === "file:") return fileURLToPath(given.href);
  const name = typeof given === "string" || ArrayBuffer.isView(given) ? `${given}` : "";
  return name.includes("\0") || !name ? undefined : name.startsWith("/") ? name : `${cwd()}/${name}`;
}

const currentSpan = () => span;

const isInstalled = (/** @type {string} */ path) => path.includes("/node_modules/");

/**
 * Without the tracer: another file of either name may come to be found instead, or a manifest above this one may hide it.
 * @param {unknown} request
 * @param {unknown} found
 * @param {unknown} from Who has asked. What packages find among themselves is left out.
 */
function tellFound(request, found, from = found) {
  if (watcher !== "adapter" || typeof found !== "string" || !found.startsWith("/")) return;
  if (isInstalled(found) && isInstalled(`${from}/`)) return;
  // The name of what was found stands for a path's, unless that is named like prose.
  if (/^[^./]/.test(`${request}`) || /\.(md|txt|log)$/.test(found)) once(`name ${request}`, () => ({ missed: `${request}` }));
  once(`found ${found}`, () => ({ found: { path: found, was: existsSync(found) } }));
}

/**
 * Without the tracer: it may come to be found. `./index` has the name of its directory.
 * @param {string} request
 * @param {string} dir Where it was asked for.
 */
function tellMissed(request, dir) {
  if (watcher === "adapter") tell({ missed: request.startsWith(".") ? join(dir, request) : request });
}

module.exports = {
  OUTSIDE, ask, atExit, attempt, beforeThreads, currentSpan, expectWorkers, flush, formsOf, isInstalled, mark, once, pathOf, tell, tellFound,
  tellMissed, unique, watcher, withoutAdapter, wrap,
};
