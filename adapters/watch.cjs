// Where there is no tracer: tells of this process's file calls, and of whatever it starts that cannot be watched.
"use strict";

const fs = require("node:fs");
const Module = require("node:module");
const { dirname, resolve } = require("node:path");
const process = require("node:process");
const { fileURLToPath } = require("node:url");
const { asker, callers, tellLook } = require("./askers.cjs");
const { attempt, beforeThreads, currentSpan, formsOf, isInstalled, once, pathOf, tell, tellFound, tellMissed, watcher, wrap } = require("./channel.cjs");

const { lstatSync, constants } = fs;

/** What each function does to each of its first arguments, in the words of `src/trace/facts.rs`. */
const ACTS = {
  "access exists readlink realpath statfs": [["Look"]],
  "stat lstat": [["Stat"]],
  "readFile openAsBlob": [["Read"]],
  "readdir opendir": [["List"]],
  writeFile: [["Write"]],
  appendFile: [["Append", "Write"]],
  truncate: [["Read", "Write"]],
  "copyFile cp": [["Read"], ["Write"]],
  link: [["Read"], ["Create"]],
  symlink: [[], ["Create"]],
  "rm rmdir unlink": [["Remove"]],
  rename: [["MoveAway"], ["Write"]],
  "chmod lchmod chown lchown utimes lutimes": [["Adjust"]],
};

/** Programs and addons that the runners use for work on text that they have read themselves. */
const HELPERS = /\/node_modules\/(.*\/)?(@?esbuild|@?rolldown|@?rollup|@swc|@unrs|@?oxc[^/]*|lightningcss[^/]*|fsevents|@parcel\/watcher[^/]*)\//;

/** These start vitest's workers, which load the adapter. */
const POOLS = /\/node_modules\/(tinypool|vitest)\//;

/** vitest 3 has a shell do that, in each of its processes. */
const COUNTS_CPUS = /^(cat \/proc\/cpuinfo \| grep "(physical|core) id"|sysctl -n hw\.physicalcpu_max$)/;

/** Node's modules that open files without its `fs`. */
const NATIVE = /^(node:sqlite|(node:)?wasi)$/;

/** Variables that name a file which it opens that way. */
const READ_BY_NODE = ["NODE_EXTRA_CA_CERTS", "OPENSSL_CONF", "SSL_CERT_FILE"];

/** What `require` tries. */
const ENDINGS = ["", ".js", ".json", ".node", "/package.json", "/index.js", "/index.json"];

/** @param {string} path */
function isThere(path) {
  try {
    return !!lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return false;
  }
}

/** After each, a change is news again. */
let removals = 0;

/**
 * @param {unknown} given
 * @param {string[]} acts
 * @param {boolean} [was] Whether it was there before the call.
 */
function note(given, acts, was) {
  const [path, span] = [pathOf(given), currentSpan()];
  if (!path || span === "search" || (span === "seek" && acts.includes("List")) || path === "/proc/self/exe") return;
  if (dirname(path) === __dirname) return;
  if (span === "setup" && acts.includes("List") && isThere(path)) tell({ listed: { path, changed: Math.floor(lstatSync(path).ctimeMs) } });
  for (const act of acts) {
    const isSettled = isInstalled(path) && ["Look", "Stat", "Read"].includes(act);
    const report = () => ({ touched: { span, path, act, was: was ?? (isSettled ? null : isThere(path)) } });
    // The runner's reads are counted, to be set against those of its loader.
    if (act === "Read" && !span.startsWith("file/")) tell(report());
    else if (act === "Remove" || act === "MoveAway") once(`${act} ${++removals}`, report);
    else once(`${act} ${path} ${/Write|Create/.test(act) ? removals : ""}`, report);
  }
}

/** @param {string | number} flags */
function actsOfOpen(flags = "r") {
  const has = (/** @type {string} */ letters, /** @type {number} */ bits) =>
    typeof flags === "string" ? [...letters].some((it) => flags.includes(it)) : (flags & bits) !== 0;
  if (has("x", constants.O_EXCL)) return ["Create"];
  if (has("w", constants.O_TRUNC)) return ["Write"];
  if (has("a", constants.O_APPEND)) return ["Append", "Write"];
  return has("+", constants.O_WRONLY | constants.O_RDWR) ? ["Read", "Write"] : ["Read"];
}

/** @param {string} what For whoever reads the log. */
const unseen = (what) => watcher === "adapter" && once("unseen", () => ({ unseen: { span: currentSpan(), what } }));

let depth = 0;

/**
 * Has `before` see the arguments of each form of these functions, unless one of them calls another.
 * @param {string} names
 * @param {(args: any[]) => void} before
 */
function watchFs(names, before) {
  for (const name of names.split(" ")) {
    for (const [owner, form] of formsOf(name)) {
      /** @type {Parameters<typeof wrap>[2]} */
      const around = (call, args) => {
        if (depth === 0) attempt(() => before(args));
        depth++;
        try {
          return call();
        } finally {
          depth--;
        }
      };
      if (owner[form].native) wrap(owner[form], "native", around);
      wrap(owner, form, around);
    }
  }
}

function watchFiles() {
  for (const [names, acts] of Object.entries(ACTS)) {
    watchFs(names, (args) => {
      const { flag, recursive } = args[names === "writeFile" || names.startsWith("copy") ? 2 : 1] ?? {};
      if (recursive && !names.startsWith("rm")) unseen("a walk of a tree");
      // It may be gone by the time that its target is looked for.
      if (names === "symlink") unseen("a symlink");
      acts.forEach((own, at) => note(args[at], flag ? actsOfOpen(flag) : own));
    });
  }
  watchFs("open", ([path, flags]) => note(path, actsOfOpen(typeof flags === "function" ? "r" : (flags ?? "r"))));
  wrap(process, "chdir", (call, [path]) => (note(path, ["Look"]), call()));
  watchFs("glob watch watchFile", () => unseen("a walk of a tree"));
  watchFs("mkdir", ([given, options]) => {
    const missing = [];
    for (let path = resolve(pathOf(given) ?? "/"); !isThere(path); path = dirname(path)) missing.unshift(path);
    if (missing.length === 0 || !options?.recursive) note(given, [missing.length > 0 ? "Create" : "Look"]);
    else missing.forEach((path) => note(path, ["Create"]));
  });
  const made = (/** @type {any} */ dir) => (note(dir?.path ?? dir, ["CreatePrivate"], false), dir);
  for (const suffix of ["", "Disposable"].filter((it) => `mkdtemp${it}` in fs.promises)) {
    wrap(fs, `mkdtemp${suffix}Sync`, (call) => made(call()));
    wrap(fs.promises, `mkdtemp${suffix}`, (call) => call().then(made));
  }
  wrap(fs, "mkdtemp", (call, args) => {
    const done = args.pop();
    args.push((/** @type {unknown} */ error, /** @type {string} */ dir) => done(error, made(dir)));
    return call();
  });
}

function watchModules() {
  // What the caller's own NODE_OPTIONS has loaded.
  for (const path of Object.keys(require.cache)) note(path, ["Read"]);
  for (const name of READ_BY_NODE) note(process.env[name], ["Read"]);
  process.execArgv.forEach((word, at, words) => {
    if (word.startsWith("--env-file")) note(word.split(/=(.*)/s)[1] ?? words[at + 1], ["Read"]);
  });
  const { env, execArgv, moduleLoadList, versions } = /** @type {any} */ (process);
  const isAskedFor = /--(experimental[-_])?loader\b/.test(`${execArgv} ${env.NODE_OPTIONS}`);
  // An earlier module may have registered one. Yarn's Plug'n'Play makes up paths.
  if (isAskedFor || moduleLoadList.includes("NativeModule internal/modules/esm/hooks") || versions.pnp) unseen("a loader");
  wrap(Module.prototype, "load", (call, [path]) => (note(path, ["Read"]), call()));
  wrap(Module.prototype, "_compile", (call, [, path], module) => {
    const result = call();
    if (/\/esbuild\/lib\/main\.js$/.test(path)) attempt(() => watchEsbuild(module));
    return result;
  });
  wrap(Module, "_resolveFilename", (call, [request, parent, , options]) => {
    try {
      const found = call();
      if (dirname(found) !== __dirname) tellFound(request, found, options?.paths?.[0] ?? parent?.filename);
      return found;
    } catch (error) {
      // It may come to be found, also by way of a manifest or NODE_PATH.
      const isPath = /^[./]/.test(request);
      if (!isPath && !isInstalled(parent?.filename ?? "")) tellMissed(request, "");
      const given = options?.paths?.map((/** @type {string} */ dir) => (isPath ? dir : `${dir}/node_modules`));
      const dirs = given ?? (isPath ? [dirname(parent?.filename ?? "/")] : (parent?.paths ?? []));
      for (const path of dirs.map((/** @type {string} */ dir) => resolve(dir, request))) {
        if (given || !isInstalled(path) || !isInstalled(parent?.filename ?? "")) ENDINGS.forEach((end) => note(path + end, ["Look"]));
      }
      throw error;
    }
  });
  // Before this hook, node read each ES module through `fs.promises`.
  /** @type {any} */ (Module).registerHooks?.({
    load(/** @type {string} */ url, /** @type {unknown} */ context, /** @type {any} */ next) {
      depth++;
      try {
        return next(url, context);
      } finally {
        depth--;
        if (url.startsWith("file:")) note(fileURLToPath(url), ["Read"]);
        if (NATIVE.test(url)) unseen(url);
      }
    },
  });
}

/** A bundler reads files itself. For a config, vite has it say which. */
function noteBundling() {
  if (!callers().some((site) => site.getFunctionName() === "bundleConfigFile")) unseen("a bundler");
}

/**
 * jest's resolver gives only real paths. A twin that follows no links shows those on the way.
 * @param {any} addon
 */
function watchResolver(addon) {
  const { prototype } = addon.ResolverFactory;
  const { cloneWithOptions, sync } = prototype;
  /** @type {WeakMap<object, object>} */
  const options = new WeakMap();
  const keep = (/** @type {object} */ resolver, /** @type {object} */ given) => (options.set(resolver, given), resolver);
  addon.ResolverFactory = new Proxy(addon.ResolverFactory, { construct: (made, [given]) => keep(new made(given), given) });
  wrap(prototype, "cloneWithOptions", (call, [given]) => keep(call(), given));
  const noteFound = (/** @type {object} */ resolver, /** @type {any[]} */ args, /** @type {{ path?: string }} */ { path }) => {
    if (currentSpan() === "resolve") note(path, ["Look"]);
    if (!path || isInstalled(path)) return;
    const spelt = sync.apply(cloneWithOptions.call(resolver, { ...options.get(resolver), symlinks: false }), args).path;
    if (spelt && spelt !== path) tellLook(spelt);
  };
  for (const name of ["sync", "async"]) {
    wrap(prototype, name, (call, args, resolver) => {
      const then = (/** @type {any} */ found) => (attempt(() => noteFound(resolver, args, found)), found);
      return name === "sync" ? then(call()) : call().then(then);
    });
  }
}

/**
 * Those of a helper's functions that read files themselves.
 * @param {any} addon
 */
function watchHelper(addon) {
  const readers = Object.keys(addon).filter((name) => /^(bundle|(transform|parse)File)(Sync|Async)?$/.test(name));
  for (const name of readers) wrap(addon, name, (call) => (unseen(name), call()));
  if (addon.ResolverFactory) watchResolver(addon);
  // vite's resolver, which a plugin may ask as soon as its server starts.
  if (addon.BindingCallableBuiltinPlugin) {
    wrap(addon.BindingCallableBuiltinPlugin.prototype, "resolveId", async (call, [name, importer]) => {
      const [isEarly, found] = [/^(setup|seek)$/.test(currentSpan()), await call()];
      if (isEarly) attempt(() => (tellMissed(`${name}`, dirname(importer ?? "")), note(found?.id?.match(/^\/[^?]*/)?.[0], ["Look"])));
      return found;
    });
  }
  const Bundler = addon.BindingBundler?.prototype;
  if (!Bundler) return;
  const noteReads = (/** @type {any} */ bundler) => bundler.getWatchFiles().forEach((/** @type {string} */ it) => note(it, ["Read"]));
  for (const name of ["generate", "write"]) {
    wrap(Bundler, name, (call, _, bundler) => (noteBundling(), call().finally(() => attempt(() => noteReads(bundler)))));
  }
}

/** @param {NodeJS.Module} module */
function watchEsbuild(module) {
  module.exports = Object.defineProperty({ ...module.exports }, "__esModule", { value: true });
  module.exports.default &&= module.exports;
  for (const name of ["build", "buildSync", "context"].filter((it) => it in module.exports)) {
    wrap(module.exports, name, (call) => (noteBundling(), call()));
  }
  wrap(module.exports, "build", async (call, [options]) => {
    const result = await call();
    for (const path of Object.keys(result.metafile?.inputs ?? {})) note(resolve(options.absWorkingDir ?? "", path), ["Read"]);
    return result;
  });
}

let modulesSeen = 0;

/** Before `registerHooks`, only node's own list shows that an ES module has imported one of the `NATIVE` ones. */
function noteImports() {
  const { moduleLoadList } = /** @type {any} */ (process);
  for (const name of moduleLoadList.slice(modulesSeen)) if (/^NativeModule (sqlite|wasi)$/.test(name)) unseen(name);
  modulesSeen = moduleLoadList.length;
}

function watchOthers() {
  const starts = (/** @type {unknown[]} */ words) => {
    const isOf = (/** @type {RegExp} */ kind) => words.some((word) => kind.test(`${word}`)) && kind.test(asker());
    const isOwn = (!currentSpan().startsWith("file/") && isOf(HELPERS)) || ("RALPH_CACHE_SUITE" in process.env && isOf(POOLS));
    if (!isOwn && !COUNTS_CPUS.test(`${words[0]}`)) unseen(`${words[0]}`);
  };
  const processes = require("node:child_process");
  wrap(processes.ChildProcess.prototype, "spawn", (call, [options]) => (starts([options.file, ...options.args]), call()));
  for (const name of ["spawnSync", "execSync", "execFileSync"]) {
    wrap(processes, name, (call, [program]) => (starts([program]), call()));
  }
  wrap(process, "dlopen", (call, [addon, path]) => {
    note(path, ["Read"]);
    if (currentSpan().startsWith("file/") || !HELPERS.test(path)) unseen(path);
    call();
    if (HELPERS.test(path)) attempt(() => watchHelper(addon.exports));
  });
  beforeThreads((script) => starts([script]));
  for (const name of ["loadEnvFile", "getBuiltinModule"].filter((it) => it in process)) {
    wrap(process, name, (call, [given]) => ((name === "loadEnvFile" || /sqlite|wasi/.test(given)) && unseen(name), call()));
  }
  if ("findPackageJSON" in Module) wrap(Module, "findPackageJSON", (call) => (unseen("a search for a manifest"), call()));
  // Its hooks read modules in a thread of node's own.
  if ("register" in Module) wrap(Module, "register", (call) => (unseen("a loader"), call()));
  wrap(Module, "_load", (call, [name]) => (NATIVE.test(name) && unseen(name), call()));
}

function watchNetwork() {
  const net = require("node:net");
  /** @type {Map<import("node:net").Server, string>} */
  const servers = new Map();
  const calls = (/** @type {string} */ address) => once(address, () => ({ connected: { span: currentSpan(), address } }));
  wrap(net.Server.prototype, "listen", (call, [given], server) => {
    const path = given?.path ?? given;
    if (typeof path === "string" && !/^\d*$/.test(path)) [dirname(path), path].forEach((it) => note(it, ["Look"]));
    servers.set(server, currentSpan());
    return call();
  });
  wrap(net.Socket.prototype, "connect", (call, args) => {
    const [first, second] = args.flat();
    const given = typeof first === "object" ? first : /^\d+$/.test(first) ? { port: first, host: second } : { path: first };
    const host = typeof given?.host === "string" ? given.host : "localhost";
    const isOwn = [...servers].some(([server, span]) => {
      const address = /** @type {any} */ (server.address());
      const isHere = /^(localhost|127\.|::1?$|0\.0\.0\.0)/.test(host) && `${address?.port}` === `${given?.port}`;
      return span === currentSpan() && (given?.path ? address === given.path : isHere);
    });
    if (!isOwn) calls(given?.path ?? `${host}:${given?.port}`);
    return call();
  });
  wrap(require("node:dgram").Socket.prototype, "send", (call) => (calls("a datagram"), call()));
}

function start() {
  attempt(() => {
    [watchFiles, watchModules, watchOthers, watchNetwork].forEach((watch) => watch());
    Module.syncBuiltinESMExports();
  });
}

module.exports = { noteImports, start, watchFiles };
