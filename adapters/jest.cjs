// jest 29 and 30. One process runs many files, so whatever it may keep between them counts for all.
"use strict";

const Module = require("node:module");
const { delimiter, dirname, isAbsolute } = require("node:path");
const { isMainThread } = require("node:worker_threads");
const { claimPooledCalls, shareOwnCalls } = require("./askers.cjs");
const { attempt, currentSpan, expectWorkers, flush, mark, tell, unique, watcher, withoutAdapter, wrap } = require("./channel.cjs");

const VERSIONS = /^(29|30)\./;
const PLAIN_REPORTERS = ["default", "summary", "agent", "github-actions"];
const RESOLVERS = /^(resolveModule(FromDirIfExists)?|resolveStubModuleName|getModuleID|getMockModule)(Async)?$/;

/** @typedef {(exports: any, path: string) => void} Hook */

/** The file that this process is running. */
let running = { span: "", told: new Set(), transformed: new Set() };
let depth = 0;

/**
 * The project's modules that run outside any test's sandbox.
 * @type {Set<string>}
 */
const outside = new Set();

const isInstalled = (/** @type {string} */ path) => path.includes("/node_modules/");

/** What `call` touches, until its promise settles, counts for all files. */
function shared(/** @type {() => any} */ call) {
  const { span } = running;
  if (!span) return call();
  if (depth++ === 0) mark("serve");
  const end = () => void (running.span === span && --depth === 0 && mark(span));
  let result;
  try {
    return (result = call());
  } finally {
    if (result instanceof Promise) result.then(end, end);
    else end();
  }
}

/** @param {{ project: string, path: string }} test */
function beginFile(test) {
  running = { span: `file/${unique()}`, told: new Set(), transformed: new Set() };
  depth = 0;
  tell({ runs: { span: running.span, file: test, reused: true } });
  mark(running.span);
}

/** @param {string} next */
function endFile(next) {
  const { span, transformed } = running;
  if (span) attempt(() => require("./ts-jest.cjs").typesOf([...transformed]).forEach((path) => tell({ evaluated: { span, path } })));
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
        for (const name of ["loadTransformers", "requireAndTranspileModule"]) wrap(transformer, name, shared);
      }),
  ],
  [
    /\/jest-resolve\/build\/index\.js$/,
    ({ default: Resolver }) => {
      const { prototype } = Resolver;
      // Each of a mapper's targets is tried in turn.
      if (watcher === "adapter") wrap(Resolver, "findNodeModule", (call, [request]) => call() ?? (tell({ missed: request }), null));
      for (const name of Object.getOwnPropertyNames(prototype).filter((it) => RESOLVERS.test(it))) {
        wrap(prototype, name, (call, [, request]) => {
          const missed = () => watcher === "adapter" && typeof request === "string" && tell({ missed: request });
          let found;
          try {
            found = call();
          } catch (error) {
            missed();
            throw error;
          }
          if (found instanceof Promise) found.then(tellResolved, missed);
          else tellResolved(found);
          return found;
        });
      }
    },
  ],
  [/\/ts-jest\/dist\/legacy\/ts-jest-transformer\.js$/, (exports) => require("./ts-jest.cjs").adapt(exports)],
];

/** @param {unknown} found A path, or paths in an id. */
function tellResolved(found) {
  const { span, told } = running;
  if (!span || typeof found !== "string" || told.has(found)) return;
  told.add(found);
  for (const path of found.split(delimiter).filter((it) => isAbsolute(it) && !isInstalled(it))) tell({ resolved: { span, path } });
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
  wrap(Module.prototype, "load", (call, [path], module) => {
    call();
    for (const [, hook] of hooks.filter(([name]) => name.test(path))) attempt(() => hook(module.exports, path));
    if (isInstalled(path) || dirname(path) === __dirname) return;
    if (outside.size === 0) attempt(() => shareOwnCalls((file) => outside.has(file)));
    outside.add(path);
    attempt(() => shareCalls(module));
    if (/\.[cm]?tsx?$/.test(path)) attempt(() => require("./ts-jest.cjs").typesOf([path]).forEach((it) => tell({ configured: it })));
  });
}

/**
 * The project's own environment, resolver or transformer may remember what it has read.
 * @param {{ exports: any }} module
 */
function shareCalls(module) {
  const share = (/** @type {any} */ made) => {
    if (made.prototype?.getVmContext) {
      const names = ["setup", "handleTestEvent", "teardown"].filter((name) => made.prototype[name]);
      names.forEach((name) => wrap(made.prototype, name, shared));
    }
    return new Proxy(made, {
      apply: (target, self, args) => shared(() => Reflect.apply(target, self, args)),
      construct: (target, args, derived) => shared(() => Reflect.construct(target, args, derived)),
    });
  };
  if (typeof module.exports === "function") module.exports = share(module.exports);
  for (const name of ["default", "sync", "async"].filter((it) => typeof module.exports?.[it] === "function")) {
    const value = share(module.exports[name]);
    if (!Reflect.set(module.exports, name, value)) module.exports = Object.create(module.exports, { [name]: { value } });
  }
}

/** @param {string} script */
function main(script) {
  const { version } = require(script.replace(/bin\/jest\.js$/, "package.json"));
  if (!VERSIONS.test(version)) return tell({ aside: `jest ${version} is not a version that it knows` });
  require("./suite.cjs").begin();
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
  let isFirst = true;
  wrap(TestRunner, "runTests", (call, args, self) => {
    const [tests, , options] = /** @type {[any[], unknown, { serial: boolean }]} */ (args);
    const config = self._globalConfig;
    const setups = tests.flatMap((test) => test.context.config.globalSetup ?? []);
    // Only workers are started with the config's variables, and only this process has what a global set-up left in memory.
    const mindsPlace = setups.length > 0 || config.workerThreads || require("./suite.cjs").hasNewVariables(/^(NODE_ENV$|JEST_|TS_JEST)/);
    const placed = (/** @type {any} */ test) => termsOf(test) + (mindsPlace && options.serial ? " in band" : "");
    const inspect = () => {
      const isOwn = isFirst && Object.getPrototypeOf(self) === TestRunner;
      isFirst = false;
      mark("search");
      // An ES module does not pass through the hooks.
      const modules = [`${config.rootDir}/jest.config.mjs`, `${config.rootDir}/jest.config.js`, ...process.argv.filter((it) => /config\.m?js$/.test(it))];
      return { filters: config.nonFlagArgs, configs: [...outside, ...modules], setups, obstacles: obstacles(config, tests, isOwn) };
    };
    const whole = () => (mark("setup"), call());
    // This comes before jest sets the status. A file may have set it after its own end.
    process.prependListener("exit", () => {
      if (process.exitCode && !config.forceExit) tell({ aside: "it had an error outside its files" });
    });
    const end = (/** @type {any} */ test, /** @type {any} */ result) => {
      endFile("after");
      const { numFailingTests, testExecError, testResults, snapshot, leaks, perfStats } = result ?? {};
      const passed = numFailingTests === 0 && !testExecError && testResults.length > 0 && !leaks && !snapshot?.unchecked;
      tell({ verdict: { file: describe(test), passed, ms: perfStats ? perfStats.end - perfStats.start : 0 } });
    };
    return require("./suite.cjs").runWhatIsNeeded({ runner, tests, describe, termsOf: placed, inspect }, whole, async (some) => {
      const serial = options.serial || (!mindsPlace && isQuick(some, config));
      if (serial) withoutAdapter(process.env);
      else expectWorkers("jest");
      const listeners = [
        self.on("test-file-start", (/** @type {any[]} */ [test]) => serial && beginFile(describe(test))),
        self.on("test-file-success", (/** @type {any[]} */ [test, result]) => attempt(() => end(test, result))),
        self.on("test-file-failure", (/** @type {any[]} */ [test]) => attempt(() => end(test, undefined))),
      ];
      mark("after");
      Object.assign(args, { 0: some, 2: { ...options, serial } });
      if (some.length > 0) await call();
      listeners.forEach((stop) => stop());
    });
  });
}

/**
 * jest's own rule for doing without workers, applied to the files that are left.
 * @param {any[]} tests
 * @param {any} config
 */
function isQuick(tests, config) {
  const times = tests.map((test) => test.duration).filter(Boolean);
  const areFast = tests.length <= 20 && times.length > 0 && times.every((time) => time < 1000);
  return !config.workerIdleMemoryLimit && (tests.length <= 1 || areFast);
}

/** @type {Map<unknown, string>} */
const knownTerms = new Map();

/**
 * What jest's search has found that a file can depend on without a look: mocks, packages and global types.
 * @param {any} test
 */
function termsOf({ context }) {
  if (!knownTerms.has(context)) {
    const { mocks, map, duplicates } = context.moduleMap.toJSON();
    const found = [mocks, map, duplicates, require("./ts-jest.cjs").globalTypes(context)];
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
    "it makes a choice of its own": config.onlyChanged || config.onlyFailures,
    "it looks for leaks": config.detectOpenHandles || config.detectLeaks,
    "it has a runner of its own": !isOwn || projects.some((it) => it.runtime),
  };
}

function worker() {
  mark("serve");
  withoutAdapter(process.env);
  if (watcher === "adapter") require("./watch.cjs").start();
  else if (!isMainThread) attempt(claimPooledCalls);
  /** @type {Hook} */
  const markFiles = (exports) =>
    wrap(exports, "worker", (call, [{ config, path }]) => {
      beginFile({ project: projectOf(config), path });
      return call().finally(() => endFile("serve"));
    });
  hookModules([...IN_TEST_PROCESSES, [/\/jest-runner\/build\/testWorker\.js$/, markFiles]]);
}

module.exports = { main, worker };
