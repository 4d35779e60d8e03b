// vitest 3 to 5. Each test file has a worker of its own, and the main process loads modules for all of them.
"use strict";

const fs = require("node:fs");
const { syncBuiltinESMExports } = require("node:module");
const { isAbsolute } = require("node:path");
const { pathToFileURL } = require("node:url");
const { isMainThread } = require("node:worker_threads");
const { caller, claimPooledCalls, shareOwnCalls } = require("./askers.cjs");
const { attempt, currentSpan, expectWorkers, mark, tell, unique, watcher, withoutAdapter, wrap } = require("./channel.cjs");

const VERSIONS = /^[345]\./;
const OWN_CODE = /\/node_modules\/(vite|rolldown-vite|vite-node|vitest|@vitest\/[^/]+)\/dist\//;
const VITE = /\/node_modules\/(rolldown-)?vite\/dist\//;
const LOADS = /\b(ssrLoadModule|runnerImport|transformRequest|this\.load|runner\.import)\(/;
const SCRIPT = /\.([cm]?[jt]sx?|vue|svelte)$/;
const PLAIN_REPORTERS = ["default", "basic", "verbose", "dot", "tree", "agent", "minimal", "github-actions", "hanging-process"];

/** What is loaded then is no test file's own. */
let isSettingUp = false;

/**
 * How often vitest's own servers are about to read each file. A plugin may have started another.
 * @type {Map<string, number>}
 */
const due = new Map();

/** @param {string} id A prefix such as `mock:` says only how the file is used. */
const fileOf = (id) => id.replace(/\?.*$/s, "").replace(/^[^/]*:(?=\/[^/])/, "");

const told = new Set();
const once = (/** @type {string} */ key, /** @type {object} */ report) => told.has(key) || (told.add(key) && tell(report));

/** @param {string} script */
function main(script) {
  const home = script.replace(/\/(vitest\.mjs|dist\/cli\.js)$/, "");
  const { version } = require(`${home}/package.json`);
  if (!VERSIONS.test(version)) return tell({ aside: `vitest ${version} is not a version that it knows` });
  if (/^(bench|list|init|doctor|complete|--version|-v|--help|-h)$/.test(process.argv[2])) return;
  const suite = require("./suite.cjs");
  const chunks = fs.readdirSync(`${home}/dist/chunks`).filter((name) => /^cli-api\..*js$/.test(name));
  suite.begin();
  const loaded = noteLoads();
  shareOwnCalls((file) => /^(file:|\/)/.test(file) && !/\/node_modules\/(?!\.vite-temp\/)/.test(file));
  const runner = {
    name: "vitest",
    version,
    switches: /^(run|--run|--no-watch|--watch=false|--hideSkippedTests)$/,
    valued: /^(--project|--reporter|--exclude)$/,
  };
  // The command line imports the same module, and has much to do before it starts a run.
  import(pathToFileURL(`${home}/dist/chunks/${chunks[0]}`).href).then(
    (api) => attempt(() => adapt(Object.values(api).find((it) => it?.prototype?.runFiles).prototype, runner, loaded)),
    () => {},
  );
}

/**
 * @param {any} Vitest Its prototype.
 * @param {import("./suite.cjs").Runner} runner
 * @param {Set<string>} loaded
 */
function adapt(Vitest, runner, loaded) {
  /** @type {string[]} */
  let filters = [];
  /** @type {any[] | undefined} */
  let chosen;
  let isChoosing = false;
  wrap(Vitest, "start", (call, [given]) => {
    filters = given ?? [];
    mark("search");
    return call();
  });
  // The set-up and the teardown of every chosen project run, whatever is left out.
  wrap(Vitest, "initializeGlobalSetup", async (call, args, vitest) => {
    args[0] = chosen ?? args[0];
    const before = new Set(loaded);
    isSettingUp = true;
    await call();
    isSettingUp = false;
    mark("serve");
    if (!isChoosing) return;
    expectWorkers("vitest");
    attempt(() => watchServers(vitest));
    const helpers = [...loaded].filter((path) => !before.has(path) && !path.includes("/node_modules/") && !setupsOf(vitest, args[0]).includes(path));
    if (attempt(() => helpers.some(require("./suite.cjs").readsArguments))) tell({ aside: "a module of its global set-up reads the arguments" });
  });
  wrap(Vitest, "runFiles", async (call, args, vitest) => {
    if (chosen) return call();
    mark("setup");
    const tests = (chosen = /** @type {any[]} */ (args[0]));
    const describe = (/** @type {any} */ spec) => ({ project: spec.project.name, path: spec.moduleId });
    const inspect = () => ({ filters, configs: configsOf(vitest), setups: setupsOf(vitest, tests), obstacles: obstacles(vitest, tests) });
    return require("./suite.cjs").runWhatIsNeeded({ runner, tests, describe, inspect }, call, async (some) => {
      [args[0], isChoosing] = [some, true];
      const result = some.length > 0 ? await call() : await vitest.initializeGlobalSetup(tests);
      mark("after");
      attempt(() => report(vitest, loaded));
      return result ?? { testModules: [], unhandledErrors: [] };
    });
  });
}

/**
 * @param {any} vitest
 * @param {any[]} specs
 */
const setupsOf = (vitest, specs) => [vitest, ...specs.map((spec) => spec.project)].flatMap((it) => it.config.globalSetup ?? []);

/** @param {any} vitest */
const configsOf = (vitest) => [vitest, ...vitest.projects].flatMap((it) => it.vite.config.configFileDependencies ?? []);

/**
 * @param {any} vitest
 * @param {any[]} specs
 */
function obstacles(vitest, specs) {
  const { config } = vitest;
  const projects = [...new Set(specs.map((spec) => spec.project.config))];
  const isShared = (/** @type {any} */ spec) => {
    const { isolate, poolOptions } = spec.project.config;
    const own = poolOptions?.[spec.pool] ?? {};
    return (own.isolate ?? isolate) === false || own.singleFork || own.singleThread;
  };
  const pool = specs.find((spec) => !["forks", "threads"].includes(spec.pool))?.pool;
  const reporter = config.reporters.find((/** @type {any} */ it) => !PLAIN_REPORTERS.includes(it?.[0] ?? it));
  return {
    "it is in watch mode": config.watch,
    "coverage needs every file": config.coverage?.enabled,
    "a report needs every file": reporter || config.outputFile,
    "snapshots are being updated": config.snapshotOptions?.updateSnapshot === "all",
    "--bail stops at the first failure": config.bail,
    "it runs a shard": config.shard,
    "it is in browser mode": projects.some((it) => it.browser?.enabled),
    "types are checked too": projects.some((it) => it.typecheck?.enabled),
    "its files are not isolated from each other": specs.some(isShared),
    [`the pool ${pool} does not isolate files`]: pool,
    "a filter chooses among the tests of a file":
      [config, ...projects].some((it) => it.testNamePattern || it.tagsFilter?.length) ||
      specs.some((it) => it.testLines?.length || it.testIds?.length || it.testNamePattern || it.testTagsFilter?.length),
    "its order is shuffled": projects.some((it) => it.sequence?.shuffle) || config.sequence?.sequencer?.name === "RandomSequencer",
    "it makes a choice of its own": config.changed || config.related || config.sinceLastRun || config.lastFailed,
    "it is set to run without vite, or to parse its files first": projects.some(
      (it) => it.experimental?.viteModuleRunner === false || it.experimental?.preParse,
    ),
    "a plugin of its config has vite load modules for it": configsOf(vitest).some((it) => LOADS.test(fs.readFileSync(it, "utf8"))),
    "it runs benchmarks": config.mode === "benchmark",
  };
}

/** Tells of each read that vite or vitest makes itself. Any other is a plugin's, and counts for all files. */
function noteLoads() {
  /** @type {Set<string>} */
  const loaded = new Set();
  /** @type {Parameters<typeof wrap>[2]} */
  const note = (call, [path]) => {
    const reader = typeof path === "string" && isAbsolute(path) ? caller() : "";
    if (!OWN_CODE.test(reader)) return call();
    loaded.add(path);
    const isCounted = currentSpan() === "serve" && VITE.test(reader) && SCRIPT.test(path);
    const left = due.get(path) ?? 0;
    if (left > 0) due.set(path, left - 1);
    if (!isSettingUp && (!isCounted || left > 0)) tell({ loaded: { span: currentSpan(), path } });
    return call();
  };
  wrap(fs, "readFileSync", note);
  wrap(fs.promises, "readFile", note);
  syncBuiltinESMExports();
  return loaded;
}

/** @param {any} vitest */
function watchServers(vitest) {
  const servers = [...new Set([vitest, ...vitest.projects].map((it) => it.vite))];
  for (const { pluginContainer } of servers.flatMap((it) => Object.values(it.environments ?? [it]))) {
    wrap(pluginContainer, "load", async (call, [id]) => {
      const result = await call();
      if (typeof (result?.code ?? result) !== "string") due.set(fileOf(id), (due.get(fileOf(id)) ?? 0) + 1);
      return result;
    });
    if (watcher !== "adapter") continue;
    wrap(pluginContainer, "resolveId", async (call, [name]) => {
      const found = await call();
      if (!found) tell({ missed: `${name}` });
      // A module that is mocked may never be read.
      else if (!/\/node_modules\/|\.(test|spec)\./.test(found.id)) once(found.id, { missed: fileOf(found.id) });
      return found;
    });
  }
}

/**
 * @param {any} vitest
 * @param {Set<string>} loaded
 */
function report(vitest, loaded) {
  const servers = new Set([vitest, ...vitest.projects].map((it) => it.vite));
  for (const path of configsOf(vitest)) tell({ configured: path });
  for (const { environments, moduleGraph } of servers) {
    // A custom environment is loaded outside any file.
    for (const { file } of environments?.__vitest__?.moduleGraph.idToModuleMap.values() ?? []) {
      if (file && isAbsolute(file)) tell({ configured: file });
    }
    const graphs = environments ? Object.values(environments).map((it) => it.moduleGraph) : [moduleGraph];
    for (const module of graphs.flatMap((graph) => [...graph.idToModuleMap.values()])) {
      const isWhole = (/** @type {any} */ it) => it.transformResult || it.ssrTransformResult;
      // What was not run matters only by being there, unless it was inlined or could not be compiled.
      const isContent = (/** @type {any} */ it) => !SCRIPT.test(it.file) || !it.id || (loaded.has(it.file) && !isWhole(it));
      const imports = [...module.importedModules].filter((it) => it.file && isAbsolute(it.file));
      const [contents, names] = [imports.filter(isContent), imports.filter((it) => !isContent(it))];
      const files = (/** @type {any[]} */ modules) => modules.map((it) => it.file);
      if (isWhole(module)) tell({ module: { path: fileOf(module.id), contents: files(contents), names: files(names) } });
    }
  }
  const culprits = vitest.state.getUnhandledErrors().map((/** @type {any} */ error) => error?.VITEST_TEST_PATH);
  if (culprits.includes(undefined) || vitest.isCancelling) return tell({ aside: "it had an error outside its files" });
  for (const { projectName, filepath: path, mode, result, ...times } of vitest.state.getFiles()) {
    const passed = ["pass", "skip", "todo"].includes(result?.state ?? mode) && !culprits.includes(path);
    const parts = [result?.duration, times.collectDuration, times.setupDuration, times.environmentLoad, times.prepareDuration];
    const ms = parts.reduce((sum, part) => sum + (part || 0), 0);
    tell({ verdict: { file: { project: projectName ?? "", path }, passed, ms } });
  }
}

function worker() {
  const span = `file/${unique()}`;
  mark(span);
  withoutAdapter(process.env);
  if (watcher === "adapter") require("./watch.cjs").start();
  else if (!isMainThread) attempt(claimPooledCalls);
  wrap(require("node:vm"), "runInThisContext", (call, [, options]) => {
    attempt(() => {
      const context = /** @type {any} */ (globalThis).__vitest_worker__?.ctx;
      for (const { filepath: path } of context?.files ?? []) {
        once(`file ${path}`, { runs: { span, file: { project: context.projectName ?? "", path }, reused: false } });
      }
      const path = fileOf(options?.filename ?? "");
      once(path, { evaluated: { span, path } });
    });
    return call();
  });
}

module.exports = { main, worker };
