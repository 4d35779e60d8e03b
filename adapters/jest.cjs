// jest 29 and 30. One process runs many files, so whatever it may keep between them counts for all.
"use strict";

const processes = require("node:child_process");
const Module = require("node:module");
const { isAbsolute } = require("node:path");
const { asker, attribute, claimConnections, isCalledBy, shareOwnCalls, tellOwnLooks } = require("./askers.cjs");
const {
  OUTSIDE, attempt, beforeThreads, currentSpan, expectWorkers, flush, isInstalled, mark, tell, tellFound, tellMissed, unique,
  watcher, withoutAdapter, wrap,
} = require("./channel.cjs");

const VERSIONS = /^(29|30)\./;
const PLAIN_REPORTERS = ["default", "summary", "agent", "github-actions"];
const RESOLVERS = /^(resolveModule(FromDirIfExists)?|resolveStubModuleName|getModuleID|getMockModule)(Async)?$/;

/** @typedef {(exports: any, path: string) => void} Hook */

/** The file that this process is running. */
let running = { span: "", told: new Set(), transformed: new Set() };
/** How many shared calls have not settled, and how many of them have not even returned. */
let [depth, entered] = [0, 0];
let filesBegun = 0;
/** Until the files have, a global set-up may be at work that it did not wait for. */
let hasEnded = false;
/** An error that nothing caught has come while a later file ran. jest blames that one, whichever has caused it. */
let hasStray = false;

/**
 * The project's modules that run outside any test's sandbox.
 * @type {Set<string>}
 */
const outside = new Set();

/**
 * The modules that those have asked for while a file ran.
 * @type {Set<string>}
 */
const libraries = new Set();

/** Only node's own loader names a module by its URL. */
const isOutside = (/** @type {string} */ file) => outside.has(file) || (file.startsWith("file:") && !isInstalled(file));

/** Whether one of them calls while a file runs. It may remember the answer of a process or a server. */
const isForAll = () => running.span !== "" && outside.size > 0 && isCalledBy(isOutside);

/**
 * Whether one of them asks. What it has a library read, it may remember too, and that library's callbacks do not show for whom.
 * @param {import("./askers.cjs").FileCall} call
 */
const isFromOutside = ({ act, isSync }) =>
  (!isSync && libraries.has(asker())) || (act === "Read" || act === "List" ? isCalledBy(isOutside) : isOutside(asker()));

/**
 * @param {() => any} call
 * @param {(value?: unknown) => unknown} then It gets what `call` returns or comes to, and nothing if that fails.
 */
function settled(call, then) {
  let result;
  try {
    return (result = call());
  } finally {
    if (result instanceof Promise) result.then(then, () => then());
    else then(result);
  }
}

/** What `call` touches, until its promise settles, counts for all files. */
function shared(/** @type {() => any} */ call, phase = "serve") {
  const { span } = running;
  if (!span) return call();
  if (depth++ === 0) mark(phase);
  entered++;
  try {
    return settled(call, () => running.span === span && --depth === 0 && mark(span));
  } finally {
    entered--;
  }
}

/** A test goes on while a shared call waits, and its threads and node's pool do so during any. */
function claimOwnCalls() {
  const isOverlaid = () => depth > 0 && entered === 0;
  attribute(({ isSync }) => entered === 0 && (depth > 0 || (!isSync && watcher === "tracer")) && running.span);
  const loses = (/** @type {string} */ what) => running.span && tell({ unseen: { span: running.span, what } });
  beforeThreads(() => entered === 0 && loses("a thread"));
  const start = (/** @type {() => any} */ call) => {
    if (isOverlaid()) loses("a process");
    return isForAll() ? shared(call) : call();
  };
  wrap(processes.ChildProcess.prototype, "spawn", start);
  for (const name of ["spawnSync", "execSync", "execFileSync"]) wrap(processes, name, start);
}

/** @param {{ project: string, path: string }} test */
function beginFile(test) {
  running = { span: `file/${unique()}`, told: new Set(), transformed: new Set() };
  [depth, hasStray] = [0, false];
  filesBegun++;
  tell({ runs: { span: running.span, file: test, reused: true } });
  mark(running.span);
}

/** Call it before jest loads, whose libraries put back the `emit` that they first saw. */
function watchStrays() {
  wrap(process, "emit", (call, [event]) => {
    hasStray ||= filesBegun > 1 && (event === "uncaughtException" || event === "unhandledRejection");
    return call();
  });
}

/**
 * @param {string} next
 * @param {any} result
 */
function endFile(next, result) {
  const { span, transformed } = running;
  if (span && hasStray && (result?.numFailingTests !== 0 || result.testExecError)) tell({ aside: OUTSIDE });
  if (span) attempt(() => require("./ts-jest.cjs").tellTypes(span, [...transformed]));
  running.span = "";
  mark(next);
  flush();
}

/** @param {any} config */
const projectOf = (config) => `${config.displayName?.name ?? ""} ${config.id}`;

/** @type {[RegExp, Hook][]} */
const IN_TEST_PROCESSES = [
  [
    /\/@jest\/transform\/build\/index\.js$/,
    (exports) =>
      wrapOnce(exports, "createScriptTransformer", (transformer) => {
        for (const name of ["transform", "transformAsync", "transformJson"]) {
          wrap(transformer, name, (call, [path]) => {
            if (!isInstalled(path)) running.transformed.add(path);
            return shared(call);
          });
        }
        wrap(transformer, "loadTransformers", (call, _, self) => {
          attempt(() => {
            watchKeptTexts(self._cacheFS);
            for (const [, path] of self._config.transform) if (!isInstalled(path)) outside.add(path);
          });
          return shared(call);
        });
        wrap(transformer, "requireAndTranspileModule", async (call, [path]) => {
          if (!isInstalled(path)) outside.add(path);
          const made = await shared(call);
          return (!isInstalled(path) && made?.prototype?.getVmContext && attempt(() => shareEnvironment(made))) || made;
        });
      }),
  ],
  [
    /\/jest-resolve\/build\/index\.js$/,
    ({ default: Resolver }) => {
      const { prototype } = Resolver;
      // The project's own resolver may remember what it has read, and give a stand-in for what it has found.
      for (const name of ["findNodeModule", "findNodeModuleAsync"]) {
        wrap(Resolver, name, (call, [request, { basedir, resolver }]) =>
          settled(resolver && !isInstalled(resolver) ? () => shared(call, "resolve") : call, (found) => found || tellMissed(request, basedir)),
        );
      }
      for (const name of Object.getOwnPropertyNames(prototype).filter((it) => RESOLVERS.test(it))) {
        wrap(prototype, name, (call, [from, request]) =>
          settled(call, (found) => (tellResolved(found), name.startsWith("resolve") && tellFound(request, found, from))),
        );
      }
    },
  ],
  [/\/@jest\/console\/build\/index\.js$/, (exports) => replaced.set(exports, require("./jest-console.cjs").watched(exports, () => running.span))],
  [/\/ts-jest\/dist\/legacy\/ts-jest-transformer\.js$/, (exports) => require("./ts-jest.cjs").adapt(exports)],
];

/**
 * A transformer may take another file's text from what jest has read for the test, in place of reading it.
 * @param {Map<string, string>} texts
 */
function watchKeptTexts(texts) {
  if (Object.hasOwn(texts, "get")) return;
  wrap(texts, "get", (call, [path]) => {
    const isKept = currentSpan() === "serve" && texts.has(path) && isAbsolute(path) && !isInstalled(path);
    if (isKept && !/\/(@jest\/|jest-runtime\/)/.test(asker())) tell({ touched: { span: "serve", path, act: "Read", was: null } });
    return call();
  });
}

/** @param {unknown} found A path, or paths in an id. */
function tellResolved(found) {
  const { span, told } = running;
  if (!span || typeof found !== "string" || told.has(found)) return;
  told.add(found);
  // A name may have a colon of its own.
  const paths = isAbsolute(found) ? [found] : found.split(/:(?=[/{]|$)/);
  for (const path of paths.filter((it) => isAbsolute(it) && !isInstalled(it))) tell({ resolved: { span, path } });
}

/**
 * Has `change` see the prototype of what a factory makes. Its class is not exported.
 * @param {any} exports
 * @param {string} factory
 * @param {(prototype: any) => void} change
 */
function wrapOnce(exports, factory, change) {
  const seen = new Set();
  const original = exports[factory];
  const replacement = async (/** @type {any[]} */ ...args) => {
    const made = await shared(() => original(...args));
    const prototype = Object.getPrototypeOf(made);
    if (!seen.has(prototype)) attempt(() => change(prototype));
    seen.add(prototype);
    return made;
  };
  replaced.set(exports, Object.create(exports, { [factory]: { value: replacement, enumerable: true } }));
}

/** What `require` gives in place of exports that cannot be changed. */
const replaced = new Map();

/** @param {[RegExp, Hook][]} hooks */
function hookModules(hooks) {
  watchStrays();
  attempt(() => claimConnections(isForAll));
  attempt(claimOwnCalls);
  // Before any module takes functions out of `fs`.
  attempt(() => shareOwnCalls(/^(serve|resolve|file\/|search|after)/, (call) => outside.size > 0 && !hasEnded && isFromOutside(call)));
  wrap(Module, "_load", (call, [request, parent]) => {
    // A test's addon may be one that a transformer has loaded already.
    const isAddon = `${request}`.endsWith(".node") && parent?.filename?.includes("/jest-runtime/");
    if (isAddon && watcher === "adapter" && running.span) tell({ unseen: { span: running.span, what: request } });
    const isChecking = currentSpan() === "types";
    if (isChecking) mark("serve");
    let exports;
    try {
      [exports] = shared(() => [call()]);
    } finally {
      if (isChecking) mark("types");
    }
    return replaced.get(exports) ?? exports;
  });
  // A test can call node's own resolver, which remembers its answers for the next file.
  wrap(Module, "_resolveFilename", (call, [, parent]) => {
    const found = call();
    if (running.span && (outside.has(parent?.filename) || libraries.has(parent?.filename))) libraries.add(found);
    tellResolved(found);
    return found;
  });
  wrap(Module.prototype, "load", (call, [path], module) => {
    const isOwn = !isInstalled(path);
    if (isOwn) outside.add(path);
    call();
    for (const [, hook] of hooks.filter(([name]) => name.test(path))) attempt(() => hook(module.exports, path));
    if (isOwn) attempt(() => require("./ts-jest.cjs").tellTypes("setup", [path]));
  });
}

/**
 * The project's own environment may remember what it has read.
 * @param {any} Environment
 */
function shareEnvironment(Environment) {
  const { prototype } = Environment;
  if (!environments.has(Environment)) {
    for (const name of ["setup", "handleTestEvent", "teardown"].filter((it) => prototype[it])) wrap(prototype, name, (call) => shared(call));
    environments.add(Environment);
  }
  return new Proxy(Environment, { construct: (target, args) => shared(() => new target(...args)) });
}
const environments = new Set();

/** @param {string} script */
function main(script) {
  const { version } = require(script.replace(/bin\/jest\.js$/, "package.json"));
  if (!VERSIONS.test(version)) return tell({ aside: `jest ${version} is not a version that it knows` });
  require("./suite.cjs").begin();
  attempt(() => tellOwnLooks(isOutside));
  const runner = {
    name: "jest",
    version,
    switches: /^(--runTestsByPath|--findRelatedTests|--passWithNoTests|--verbose|--no-coverage|--watchAll=false)$/,
    valued: /^(--testPathPatterns?|--selectProjects|--ignoreProjects)$/,
  };
  let searches = 0;
  /** @type {Hook} */
  const markSearch = (exports) =>
    wrap(exports.default, "create", async (call) => {
      const map = await call();
      wrap(map, "build", (build) => {
        if (searches++ === 0) mark("search");
        return build().finally(() => --searches === 0 && mark("setup"));
      });
      return map;
    });
  hookModules([
    ...IN_TEST_PROCESSES,
    [/\/jest-haste-map\/build\/index\.js$/, markSearch],
    [/\/jest-runner\/build\/index\.js$/, (exports) => adapt(exports.default.prototype, runner)],
  ]);
}

/**
 * @param {any} TestRunner Its prototype.
 * @param {import("./suite.cjs").Runner} runner
 */
function adapt(TestRunner, runner) {
  const describe = (/** @type {any} */ test) => ({ project: projectOf(test.context.config), path: test.path });
  const { newVariables, runWhatIsNeeded, tellVerdict } = require("./suite.cjs");
  let isFirst = true;
  // A worker begins in the span in which it was started, and what it reads before it loads the adapter counts too.
  wrap(processes.ChildProcess.prototype, "spawn", (call) => {
    if (watcher !== "tracer" || hasEnded || currentSpan() !== "after") return call();
    mark("serve");
    return settled(call, () => mark("after"));
  });
  wrap(TestRunner, "runTests", (call, args, self) => {
    const [tests, , options] = /** @type {[any[], unknown, { serial: boolean }]} */ (args);
    const config = self._globalConfig;
    // Each runs once, for the first project that has it.
    const paths = new Set(tests.flatMap((test) => test.context.config.globalSetup ?? []));
    const setups = [...paths].map((path) => `${path} for ${describe(tests.find((it) => it.context.config.globalSetup === path)).project}`);
    // A global set-up has run by now, and may have put a new port or directory in a variable.
    const variables = newVariables();
    // Only workers are started with the config's variables, and only this process has what a global set-up left in memory.
    const mindsPlace = config.globalSetup || setups.length > 0 || variables.some((name) => !/^(NODE_ENV$|JEST_|TS_JEST)/.test(name));
    const place = mindsPlace && options.serial ? " in band" : "";
    const placed = (/** @type {any} */ test) => `${termsOf(test)}${place}\nverbose: ${!!config.verbose}`;
    const inspect = () => {
      const isOwn = isFirst && Object.getPrototypeOf(self) === TestRunner;
      isFirst = false;
      mark("search");
      return { filters: config.nonFlagArgs, setups, variables, obstacles: obstacles(config, tests, isOwn) };
    };
    const whole = () => (mark("setup"), call());
    watchStatus(config);
    const end = (/** @type {any} */ test, /** @type {any} */ result) => {
      endFile("after", result);
      // A later file may take it back.
      if (process.exitCode) tell({ aside: OUTSIDE });
      const { numFailingTests, testExecError, testResults, snapshot, leaks, perfStats } = result ?? {};
      const passed = numFailingTests === 0 && !testExecError && testResults.length > 0 && !leaks && !snapshot?.unchecked && !snapshot?.unmatched;
      tellVerdict({ file: describe(test), passed, ms: perfStats ? perfStats.end - perfStats.start : 0 });
    };
    return runWhatIsNeeded({ runner, tests, describe, termsOf: placed, inspect }, whole, async (some) => {
      // However few files are left, they run where jest has put them: an exit or a late log ends differently in a worker.
      const { serial } = options;
      if (serial) withoutAdapter(process.env);
      else expectWorkers("jest");
      const listeners = [
        self.on("test-file-start", (/** @type {any[]} */ [test]) => serial && beginFile(describe(test))),
        self.on("test-file-success", (/** @type {any[]} */ [test, result]) => attempt(() => end(test, result))),
        self.on("test-file-failure", (/** @type {any[]} */ [test]) => attempt(() => end(test, undefined))),
      ];
      mark("after");
      args[0] = some;
      if (some.length > 0) await call();
      listeners.forEach((stop) => stop());
    }).finally(() => (hasEnded = true));
  });
}

/**
 * Once jest has its results, it listens for the exit to set the status, or forces both. An earlier status is no file's verdict.
 * @param {any} config
 */
function watchStatus({ forceExit }) {
  let isForced = false;
  process.prependListener("exit", () => process.exitCode && !isForced && tell({ aside: OUTSIDE }));
  process.on("newListener", (event) => (isForced ||= forceExit && event === "exit" && asker().includes("/jest-cli/")));
}

/** @type {Map<unknown, string>} */
const knownTerms = new Map();

/**
 * What jest's search has found that a file can depend on without a look: mocks, packages and global types. Its config is
 * part of the key of what jest has compiled, which may be stale under one and not under another.
 * @param {any} test
 */
function termsOf({ context }) {
  if (!knownTerms.has(context)) {
    const { mocks, map, duplicates } = context.moduleMap.toJSON();
    const found = [mocks, map, duplicates, require("./ts-jest.cjs").globalTypes(context), [{ ...context.config, cacheDirectory: "" }]];
    const text = JSON.stringify(found.map((list) => list.map((/** @type {unknown} */ it) => JSON.stringify(it)).sort()));
    knownTerms.set(context, require("node:crypto").createHash("sha256").update(text).digest("hex"));
  }
  return knownTerms.get(context) ?? "";
}

/**
 * @param {any} config
 * @param {any[]} tests
 * @param {boolean} isOwn Whether jest's own runner runs all of them.
 */
function obstacles(config, tests, isOwn) {
  const projects = [...new Set(tests.map((test) => test.context.config))];
  const reporter = config.reporters?.some((/** @type {string[]} */ [name]) => !PLAIN_REPORTERS.includes(name));
  return {
    "it is in watch mode": config.watch || config.watchAll,
    "coverage needs every file": config.collectCoverage || projects.some((it) => it.collectCoverage),
    "a report needs every file": reporter || config.json || config.testResultsProcessor || config.collectTests,
    "snapshots are being updated": config.updateSnapshot === "all",
    "--bail stops at the first failure": config.bail,
    "it runs a shard": config.shard,
    "a filter chooses among the tests of a file": config.testNamePattern,
    "its order is shuffled": config.randomize,
    "its files run in an order of its own": !config.testSequencer.includes("/@jest/test-sequencer/"),
    "it makes a choice of its own": config.onlyChanged || config.onlyFailures,
    "its workers are threads": config.workerThreads,
    "it looks for leaks": config.detectOpenHandles || config.detectLeaks,
    "it has a runner of its own": !isOwn || projects.some((it) => it.runtime),
  };
}

function worker() {
  mark("serve");
  withoutAdapter(process.env);
  if (watcher === "adapter") require("./watch.cjs").start();
  /** @type {Hook} */
  const markFiles = (exports) =>
    wrap(exports, "worker", (call, [{ config, path }]) => {
      beginFile({ project: projectOf(config), path });
      const ended = call();
      const end = (/** @type {unknown} */ result) => endFile("serve", result);
      ended.then(end, () => end(undefined));
      return ended;
    });
  hookModules([...IN_TEST_PROCESSES, [/\/jest-runner\/build\/testWorker\.js$/, markFiles]]);
}

module.exports = { main, worker };
