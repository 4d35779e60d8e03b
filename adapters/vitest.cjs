// vitest 3 to 5. Each test file has a worker of its own, and the main process loads modules for all of them.
"use strict";

const { AsyncLocalStorage } = require("node:async_hooks");
const fs = require("node:fs");
const { isBuiltin, syncBuiltinESMExports } = require("node:module");
const { dirname, isAbsolute } = require("node:path");
const process = require("node:process");
const timers = require("node:timers/promises");
const { pathToFileURL } = require("node:url");
const vm = require("node:vm");
const { isMainThread } = require("node:worker_threads");
const { asker, attribute, caller, callers, fileAt, shareOwnCalls, tellLook, tellOwnLooks } = require("./askers.cjs");
const {
  OUTSIDE, attempt, beforeThreads, currentSpan, expectWorkers, mark, once, tell, tellFound, tellMissed, unique, watcher, withoutAdapter, wrap,
} = require("./channel.cjs");

const VERSIONS = /^[345]\./;
const OWN_CODE = /\/node_modules\/(vite|rolldown-vite|vite-node|vitest|@vitest\/[^/]+)\/dist\//;
const GLOBBER = /\/node_modules\/(tinyglobby|fdir)\//;
const VITE = /\/node_modules\/(rolldown-)?vite\/dist\//;
const SCRIPT = /\.([cm]?[jt]sx?|vue|svelte)$/;
const PLAIN_REPORTERS = ["default", "basic", "verbose", "dot", "tree", "agent", "minimal", "github-actions", "hanging-process"];

/** Set in all that vitest does to find its test files. */
const seeking = new AsyncLocalStorage();

/** What is loaded then is no test file's own. */
let isSettingUp = false;

/**
 * How often vitest's own servers are about to read each file. A plugin may have started another.
 * @type {Map<string, number>}
 */
const due = new Map();

/** @param {string} id A prefix such as `mock:` says only how the file is used. */
const fileOf = (id) => id.replace(/\?.*$/s, "").replace(/^[^/]*:(?=\/[^/])/, "");

/** Whether it is the project's code. A config runs from a copy. */
const isOwn = (/** @type {string} */ file) => /^(file:|\/)/.test(file) && !/\/node_modules\/(?!\.vite-temp\/)/.test(file);

/** Whether it is the code of neither node, vite nor vitest. */
const isForeign = (/** @type {string} */ file) => /^(file:|\/)/.test(file) && !OWN_CODE.test(file);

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
  shareOwnCalls(/^serve/, () => isOwn(asker()));
  tellOwnLooks(isOwn);
  // A plugin, or vite as it warms up, may go on looking while vitest seeks test files.
  const isPlugin = (/** @type {string} */ file) => !OWN_CODE.test(file) && !GLOBBER.test(file);
  attribute(({ isSync }) => {
    if (currentSpan() === "seek") return (!seeking.getStore() || isPlugin(caller())) && "setup";
    return currentSpan() === "setup" && !isSync && isPlugin(caller()) && "setup";
  });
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
  // vitest has yet to set the status, so a hook has. No file's verdict says that.
  const checkStatus = () => isChoosing && process.exitCode && tell({ aside: OUTSIDE });
  const setsStatusEarly = /^3\.[01]\./.test(runner.version);
  wrap(Vitest, "start", (call, [given]) => {
    filters = given ?? [];
    mark("seek");
    return seeking.run(true, call);
  });
  // The set-up and the teardown of every chosen project run, whatever is left out.
  wrap(Vitest, "initializeGlobalSetup", async (call, args, vitest) => {
    const isPart = args[0].length < (chosen?.length ?? 0);
    args[0] = chosen ?? args[0];
    if (isChoosing && watcher === "adapter") attempt(() => watchNames(vitest));
    const reporters = vitest.reporters?.length;
    isSettingUp = true;
    await call();
    isSettingUp = false;
    if (vitest.reporters?.length !== reporters) tell({ aside: "a report needs every file" });
    if (watcher === "adapter") require("./watch.cjs").noteImports();
    mark("serve");
    if (!isChoosing) return;
    expectWorkers("vitest");
    attempt(() => watchServers(vitest));
    if (setsStatusEarly) attempt(() => wrap(vitest.pool, "runTests", (run) => run().finally(checkStatus)));
    if (!runner.version.startsWith("3.")) attempt(() => watchTeardowns(vitest, isPart));
  });
  if (!setsStatusEarly) wrap(Vitest, "_checkUnhandledErrors", (call) => (checkStatus(), call()));
  wrap(Vitest, "runFiles", async (call, args, vitest) => {
    if (chosen) return call();
    seeking.disable();
    mark("setup");
    const tests = (chosen = /** @type {any[]} */ (args[0]));
    const describe = (/** @type {any} */ spec) => ({ project: spec.project.name, path: spec.moduleId });
    const { newVariables, runWhatIsNeeded } = require("./suite.cjs");
    const variables = newVariables().map((name) => `${name}=${process.env[name]}`);
    const inspect = () => ({ filters, setups: setupsOf(vitest, tests), variables, obstacles: obstacles(vitest, tests) });
    attempt(() => watchQuestions(vitest));
    // The reporters decide which logs the config's hook gets to judge.
    const termsOf = () => (vitest.config.onConsoleLog ? JSON.stringify(vitest.config.reporters) : "");
    /** @type {typeof process.exitCode} What vitest has made of the earlier rounds. */
    let status;
    return runWhatIsNeeded({ runner, tests, describe, termsOf, inspect }, call, async (some) => {
      if (status) process.exitCode = undefined;
      [args[0], isChoosing] = [some, true];
      const result = some.length > 0 ? await call() : await vitest.initializeGlobalSetup(tests);
      isChoosing = false;
      status = process.exitCode ||= status;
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
function setupsOf(vitest, specs) {
  const projects = [vitest.getRootProject(), ...specs.map((spec) => spec.project)];
  // Each is told which projects were chosen.
  const among = [vitest.config.project ?? []].flat();
  return projects.flatMap(({ name, config }) => [config.globalSetup ?? []].flat().map((path) => `${path} for ${name} among ${among}`));
}

/**
 * @param {any} vitest
 * @param {any[]} specs
 */
function obstacles(vitest, specs) {
  const { config } = vitest;
  const projects = [...new Set(specs.map((spec) => spec.project.config))];
  // vitest 3 makes each pool by the root's config. Later ones ignore these options.
  const isShared = (/** @type {any} */ spec) =>
    [config, spec.project.config].some(({ isolate, poolOptions }) => {
      const own = (vitest.version.startsWith("3.") && poolOptions?.[spec.pool]) || {};
      return (own.isolate ?? isolate) === false || own.singleFork || own.singleThread;
    });
  const pool = specs.find((spec) => !["forks", "threads"].includes(spec.pool))?.pool;
  // vitest objects to that only where both have a file to run.
  const pooled = projects
    .filter((it) => it.sequence?.groupOrder || it.maxWorkers !== 1)
    .map((it) => ({ order: it.sequence?.groupOrder, workers: it.maxWorkers ?? config.maxWorkers }));
  const clashes = (/** @type {any} */ one, /** @type {any} */ other) => one.order === other.order && one.workers !== other.workers;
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
    "its files run in an order of its own": config.sequence.sequencer.name !== "BaseSequencer",
    "it makes a choice of its own": config.changed || config.related || config.sinceLastRun || config.lastFailed,
    "it is set to run without vite, or to parse its files first": projects.some(
      (it) => it.experimental?.viteModuleRunner === false || it.experimental?.preParse,
    ),
    "projects that run together differ in maxWorkers": pooled.some((one) => pooled.some((other) => clashes(one, other))),
    "a slow import fails the run": config.experimental?.importDurations?.failOnDanger,
    "node has a config file, which NODE_OPTIONS would turn off": [config, ...projects].some((it) =>
      /"--[\w-]*config-file/.test(JSON.stringify([it.execArgv, it.poolOptions])),
    ),
    "it runs benchmarks": config.mode === "benchmark",
  };
}

/**
 * An error in a worker's teardown fails the run only if that is still going on, as it may have been with every file.
 * @param {any} vitest
 * @param {boolean} isPart Whether files are left out.
 */
function watchTeardowns({ state, pool, config }, isPart) {
  wrap(state, "catchError", (call, [, kind]) => (kind === "Teardown Error" && tell({ aside: OUTSIDE }), call()));
  if (!isPart) return;
  wrap(pool, "runTests", async (call) => {
    await call();
    await timers.setImmediate();
    await Promise.race([pool.close(), timers.setTimeout(config.teardownTimeout, null, { ref: false })]);
  });
}

/** @param {any} vitest */
function watchQuestions(vitest) {
  const aside = () => ({ aside: "the project's own code asks for all test files or their results" });
  const names = ["getFiles", "getTestModules", "getFilepaths", "globTestFiles", "globTestSpecifications", "getRelevantTestSpecifications"];
  for (const owner of new Set([vitest, vitest.state, vitest.getRootProject(), ...vitest.projects])) {
    for (const name of names.filter((it) => it in owner)) wrap(owner, name, (call) => (isOwn(caller()) && once("question", aside), call()));
  }
  let { summary } = vitest.snapshot;
  const set = (/** @type {unknown} */ it) => (summary = it);
  Object.defineProperty(vitest.snapshot, "summary", { get: () => (isOwn(caller()) && once("question", aside), summary), set });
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
    const left = due.get(path) ?? 0;
    if (left > 0) due.set(path, left - 1);
    if (!isSettingUp && (!VITE.test(reader) || left > 0)) tell({ loaded: { span: currentSpan(), path } });
    return call();
  };
  wrap(fs, "readFileSync", note);
  wrap(fs.promises, "readFile", note);
  syncBuiltinESMExports();
  return loaded;
}

/**
 * @param {any} vitest
 * @returns {any[]}
 */
const environmentsOf = (vitest) =>
  [...new Set([vitest, ...vitest.projects].map((it) => it.vite))].flatMap((it) => Object.values(it.environments ?? [it]));

/**
 * vite finds a web worker by a resolver of its own, and only the importer's compiled text shows it.
 * @param {string} code
 * @param {string} root
 */
function tellWebWorkers(code, root) {
  if (!code.includes("?worker_file")) return;
  for (const [, outside, url] of code.matchAll(/"(\/@fs)?(\/[^"?]*)\?worker_file/g)) {
    const path = (outside ? "" : root) + decodeURI(url);
    tellLook(path);
    tellMissed(path, "");
  }
}

/** @param {any} vitest */
function watchServers(vitest) {
  const [inPlugin, resolving] = [new AsyncLocalStorage(), new AsyncLocalStorage()];
  const share = (/** @type {string | undefined} */ id) => id && tell({ evaluated: { span: "setup", path: fileOf(id) } });
  // A plugin's vite-node takes a module that is compiled already without a request.
  wrap(vm, "runInThisContext", (call, [, options]) => (share(options?.filename), call()));
  for (const environment of environmentsOf(vitest)) {
    const { moduleGraph, pluginContainer } = environment;
    // A test may expect the error, and its worker is not told which file was meant.
    wrap(environment, "transformRequest", (call, [url, options]) =>
      call().catch(async (/** @type {unknown} */ error) => {
        share((await moduleGraph.getModuleByUrl(url, options?.ssr).catch(() => {}))?.id);
        throw error;
      }),
    );
    // Each request for a module starts here. What a plugin asks for, it may put into any other.
    wrap(moduleGraph, "getModuleByUrl", async (call) => {
      const module = await call();
      if (inPlugin.getStore()) share(module?.id);
      return module;
    });
    for (const hook of ["resolveId", "load", "transform"]) wrap(pluginContainer, hook, (call) => inPlugin.run(hook, call));
    // Whether a module is there may go into another's text, or decide on a stand-in, with no import to show it.
    wrap(pluginContainer, "resolveId", async (call) => {
      const isAsked = /^(load|transform)$/.test(inPlugin.getStore()) && callers().some((site) => isForeign(fileAt(site)));
      /** @type {string[]} */
      const onTheWay = [];
      const found = await resolving.run(onTheWay, call);
      const own = fileOf(found?.id ?? "");
      resolving.getStore()?.push(own);
      [...onTheWay.filter((it) => it !== own), isAsked ? own : ""].filter(isAbsolute).forEach(tellLook);
      return found;
    });
    wrap(pluginContainer, "transform", async (call) => {
      const result = await call();
      attempt(() => tellWebWorkers(result?.code ?? "", environment.config.root));
      return result;
    });
    // The file is read by one of vite's own plugins, or else once none has given its text.
    wrap(pluginContainer, "load", async (call, [id]) => {
      const [path, before] = [fileOf(id), due.get(fileOf(id)) ?? 0];
      if (!inPlugin.getStore()) due.set(path, before + 1);
      const result = await call();
      if (typeof (result?.code ?? result) === "string") due.set(path, Math.min(before, due.get(path) ?? 0));
      return result;
    });
  }
}

/**
 * Without the tracer: what each import has asked for, and found.
 * @param {any} vitest
 */
function watchNames(vitest) {
  for (const { pluginContainer } of environmentsOf(vitest)) {
    wrap(pluginContainer, "resolveId", async (call, [name, importer]) => {
      const found = await call();
      // A source may come to take the name of a built-in module, too.
      if (!found || (isBuiltin(`${name}`) && !isAbsolute(found.id))) tellMissed(`${name}`, dirname(importer ?? ""));
      else if (!/\.(test|spec)\./.test(found.id)) tellFound(name, fileOf(found.id));
      return found;
    });
  }
}

/**
 * @param {any} vitest
 * @param {Set<string>} loaded
 */
function report(vitest, loaded) {
  for (const scratch of [vitest._tmpDir, ...vitest.projects.map((/** @type {any} */ it) => it.tmpDir)]) if (scratch) tell({ scratch });
  const servers = new Set([vitest, ...vitest.projects].map((it) => it.vite));
  for (const { config, environments, moduleGraph } of servers) {
    for (const path of config.configFileDependencies ?? []) tell({ configured: path });
    // A custom environment is loaded outside any file.
    for (const { file } of environments?.__vitest__?.moduleGraph.idToModuleMap.values() ?? []) {
      if (file && isAbsolute(file)) tell({ configured: file });
    }
    const graphs = environments ? Object.values(environments).map((it) => it.moduleGraph) : [moduleGraph];
    for (const module of graphs.flatMap((graph) => [...graph.idToModuleMap.values()])) {
      const isWhole = (/** @type {any} */ it) => it.transformResult || it.ssrTransformResult;
      // What was not run matters only by being there, unless it was inlined or could not be compiled.
      const isContent = (/** @type {any} */ it) => !SCRIPT.test(it.file) || !it.id || (loaded.has(it.file) && !isWhole(it));
      const imports = [...module.importedModules, ...module.acceptedHmrDeps].filter((it) => it.file && isAbsolute(it.file));
      const [contents, names] = [imports.filter(isContent), imports.filter((it) => !isContent(it))];
      const files = (/** @type {any[]} */ modules) => modules.map((it) => it.file);
      // A plugin may have had vite drop what it had compiled.
      if (!isWhole(module) && imports.length === 0) continue;
      const path = fileOf(module.id);
      tell({ module: { path, contents: files(contents), names: files(names) } });
      // A worker may know a virtual module by another name.
      if (!isAbsolute(path)) tell({ evaluated: { span: "setup", path } });
    }
  }
  const culprits = vitest.state.getUnhandledErrors().map((/** @type {any} */ error) => error?.VITEST_TEST_PATH);
  const paths = vitest.state.getFiles().map((/** @type {any} */ file) => file.filepath);
  if (!culprits.every((/** @type {unknown} */ it) => paths.includes(it)) || vitest.isCancelling) return tell({ aside: OUTSIDE });
  /** @type {(task: any) => boolean} A file whose tests are all skipped may have a suite that has failed. */
  const hasFailed = (task) => task.result?.state === "fail" || task.tasks?.some(hasFailed);
  for (const { projectName, filepath: path, mode, result, tasks, ...times } of vitest.state.getFiles()) {
    const passed = ["pass", "skip", "todo"].includes(result?.state ?? mode) && !tasks.some(hasFailed) && !culprits.includes(path);
    const parts = [result?.duration, times.collectDuration, times.setupDuration, times.environmentLoad, times.prepareDuration];
    const ms = parts.reduce((sum, part) => sum + (part || 0), 0);
    require("./suite.cjs").tellVerdict({ file: { project: projectName ?? "", path }, passed, ms });
  }
}

/** The tracer takes a thread's asynchronous calls, which a shared pool makes, and its own threads for the runner's. */
function watchThread() {
  beforeThreads(() => tell({ unseen: { span: currentSpan(), what: "a thread" } }));
  require("./watch.cjs").watchFiles();
  syncBuiltinESMExports();
}

/**
 * A module may be compiled and never run: it is mocked, or a test expects it to be broken.
 * @param {any} state A worker's.
 * @param {string} span
 */
function watchFetches(state, span) {
  const { rpc } = state;
  const uses = (/** @type {string} */ path) => once(path, () => ({ evaluated: { span, path } }));
  const fetch = async (/** @type {unknown[]} */ ...args) => {
    try {
      const module = await rpc.fetch(...args);
      if (typeof module?.file === "string") uses(module.file);
      return module;
    } catch (error) {
      const url = fileOf(`${args[0]}`).replace(/^(\/@fs|file:\/\/)/, "");
      if (isAbsolute(url)) [url, state.config.root + url].forEach(uses);
      throw error;
    }
  };
  // A worker is ended from outside, so any message may be its last.
  const catchUp = watcher === "adapter" ? require("./watch.cjs").noteImports : () => {};
  state.rpc = new Proxy(rpc, { get: (_, name) => (catchUp(), name === "fetch" ? fetch : rpc[name]) });
}

function worker() {
  const span = `file/${unique()}`;
  mark(span);
  withoutAdapter(process.env);
  if (watcher === "adapter") require("./watch.cjs").start();
  else if (!isMainThread) attempt(watchThread);
  const mockers = new Set([undefined]);
  const states = new Set([undefined]);
  wrap(vm, "runInThisContext", (call, [, options]) => {
    attempt(() => {
      const { __vitest_worker__: state, __vitest_mocker__: mocker } = /** @type {any} */ (globalThis);
      for (const { filepath: path } of state?.ctx?.files ?? []) {
        once(`file ${path}`, () => ({ runs: { span, file: { project: state.ctx.projectName ?? "", path }, reused: false } }));
      }
      // A module that is mocked may never run, and must be there all the same.
      if (!mockers.has(mocker)) wrap(mocker, "mockPath", (mock, [, id]) => (tell({ resolved: { span, path: fileOf(`${id}`) } }), mock()));
      mockers.add(mocker);
      if (!states.has(state)) watchFetches(state, span);
      states.add(state);
      const path = fileOf(options?.filename ?? "");
      once(path, () => ({ evaluated: { span, path } }));
    });
    return call();
  });
}

module.exports = { main, worker };
