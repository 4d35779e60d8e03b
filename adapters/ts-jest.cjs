// ts-jest reads the whole program once, to check types. A file depends only on what its modules import,
// as values or as types, and on what is global.
"use strict";

const fs = require("node:fs");
const Module = require("node:module");
const { dirname, resolve } = require("node:path");
const { attribute } = require("./askers.cjs");
const { attempt, currentSpan, isInstalled, mark, tell, wrap } = require("./channel.cjs");

const { existsSync, readdirSync, readFileSync, realpathSync, statSync } = fs;

/**
 * @typedef {object} Program One of ts-jest's configs.
 * @property {any} compilerModule
 * @property {{ options: { moduleResolution?: number, preserveSymlinks?: boolean }, fileNames: string[] }} parsedTsConfig
 * @property {boolean} isolatedModules
 */

/** `ModuleResolutionKind.Node10`, whose name differs between versions. */
const NODE_10 = 2;
const TEST = /\.(test|spec)\.[^./]*$/;
/** Any other transformer may be ts-jest under another name. */
const STRIPS_TYPES = /\/node_modules\/(babel-jest|@swc\/jest)\//;
const AUGMENTS = /\bdeclare\s+(global|module)\b/;
const MAY_BE_TEST = /\/__tests__\/.*(?<!\.d)\.[^./]*$/;
/** Comments, strings, and all from the first template on, whose end only a parser can find. */
const NO_CODE = /\/\/.*|\/\*[^]*?\*\/|"[^"\\\n]*(\\[^][^"\\\n]*)*"|'[^'\\\n]*(\\[^][^'\\\n]*)*'|`[^]*/g;

/**
 * The programs that have checked each module.
 * @type {Map<string, Set<Program>>}
 */
const checkers = new Map();
/** @type {Map<Program, { ambient: string[], importsOf: (path: string) => string[] }>} */
const graphs = new Map();
/**
 * What the checks in this process have read, by whatever way, that can declare a global type.
 * @type {Set<string>}
 */
const globals = new Set();

/**
 * As TypeScript reads it: by its byte order mark, and without that.
 * @param {string} path
 */
function textOf(path) {
  try {
    const bytes = readFileSync(path);
    return new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]]).decode(bytes);
  } catch {
    return "";
  }
}

const isTyped = (/** @type {string} */ path) => /\.[cm]?tsx?$/.test(path) && !isInstalled(path);

/** Whether it is in the program of every test. */
const isCommon = (/** @type {string} */ path) => isTyped(path) && !TEST.test(path);

/** Under `allowJs`, JavaScript can be too. */
const mayBeCommon = (/** @type {string} */ path) => isCommon(path.replace(/\.jsx?$/, ".ts"));

/** Whether it can declare a type that no module imports. */
function isAmbient(/** @type {string} */ path, text = textOf(path)) {
  const isModule = /^(import(?! \w+ = [\w.]+;?$|\s*\()|export)\b/m.test(text.replace(NO_CODE, "")) || (!isCommon(path) && /\b(require\(|exports\b)/.test(text));
  const isScript = !isModule && (!MAY_BE_TEST.test(path) || /^(interface|type|declare)\s/m.test(text));
  const isForEffect = /\.d\.[cm]?ts$/.test(path) && /^import\s*["']/m.test(text);
  // What a namespace imports and exports looks like a module's.
  return isScript || isForEffect || AUGMENTS.test(text) || /^(declare\s+)?namespace\s|^[ \t]*\/\/\/\s*<reference|^export as namespace/m.test(text);
}

/**
 * All that TypeScript's wildcards can match.
 * @param {string} dir
 * @param {Set<string>} followed Where links have led.
 * @returns {string[]}
 */
function filesIn(dir, followed = new Set()) {
  const seen = readdirSync(dir, { withFileTypes: true }).filter(({ name }) => name !== "node_modules" && !name.startsWith("."));
  const isNew = (/** @type {string} */ real) => statSync(real).isDirectory() && !followed.has(real) && followed.add(real);
  return seen.flatMap((it) => {
    const path = resolve(dir, it.name);
    return it.isDirectory() || (it.isSymbolicLink() && existsSync(path) && isNew(realpathSync(path))) ? filesIn(path, followed) : path;
  });
}

/**
 * The ambient files, the sources that hide or overwrite another by having its name, and the packages that are imported only for what they declare.
 * @param {any} context One of jest's projects.
 */
function globalTypes({ config, hasteFS }) {
  if (config.transform.every((/** @type {string[]} */ [, path]) => STRIPS_TYPES.test(path))) return [];
  const sources = [...new Set([...hasteFS.getAllFiles(), ...filesIn(config.rootDir)])].filter(isTyped);
  const found = sources.flatMap((path) => {
    const text = textOf(path);
    // Another runner's test is in every program.
    if (!isCommon(path)) return AUGMENTS.test(text) ? [path] : [];
    return [...(isAmbient(path, text) ? [path] : []), ...(text.match(/(?<=^import\s*["'])[^."'][^"']*/gm) ?? [])];
  });
  const stemOf = (/** @type {string} */ path) => path.replace(/(\.d)?\.[cm]?tsx?$/, "");
  const stems = new Set(found.map(stemOf));
  const seen = new Set();
  for (const stem of sources.map(stemOf)) (seen.has(stem) ? stems : seen).add(stem);
  return [...new Set([...found, ...sources.filter((it) => stems.has(stemOf(it)))])];
}

/**
 * @template T
 * @param {() => T} call
 */
function checking(call) {
  const previous = mark("types");
  try {
    return call();
  } finally {
    mark(previous);
  }
}

/** The functions of `fs` that TypeScript looks up at each call. */
const CALLS = ["statSync", "readFileSync", "readdirSync", "realpathSync"];
const currentCalls = () => Object.fromEntries(CALLS.map((name) => [name, Reflect.get(fs, name)]));

/**
 * Those that the first check has used.
 * @type {object | undefined}
 */
let realCalls;

/**
 * A test may have left its stubs in `fs`.
 * @param {() => void} call
 */
function withRealCalls(call) {
  const left = currentCalls();
  Object.assign(fs, realCalls);
  try {
    call();
  } finally {
    Object.assign(fs, left);
  }
}

let root = "/";

/** Whether `globalTypes` would find it. */
const isSearched = (/** @type {string} */ path) => `${path}/`.startsWith(`${root}/`) && !path.includes("/.", root.length);

/**
 * TypeScript knows what `isAmbient` can only guess, but only of the files that are there now.
 * @param {any} ts
 * @param {any} compiler ts-jest's, before any test has joined its program.
 */
function noteGlobals(ts, compiler) {
  if (!compiler) return tell({ aside: "ts-jest has been given another compiler, such as Angular's" });
  for (const file of compiler.program?.getSourceFiles() ?? []) {
    if (isTyped(file.fileName) && (!ts.isExternalModule(file) || file.moduleAugmentations?.length)) globals.add(file.fileName);
  }
}

/**
 * @param {any} config jest's, with ts-jest's options among its globals.
 * @param {any} program What ts-jest has made of it.
 */
function hasOwnTransformer(config, program) {
  const names = Object.values(config?.globals?.["ts-jest"]?.astTransformers ?? {}).flat().map((it) => it.path ?? it);
  // A patched TypeScript takes them from its own config.
  const isPatched = program.parsedTsConfig.options.plugins?.some((/** @type {any} */ it) => it.transform);
  return isPatched || names.some((name) => !isInstalled(program.resolvePath(name, { nodeResolve: true })));
}

/** @param {any} exports */
function adapt({ TsJestTransformer: { prototype } }) {
  let isConfiguring = false;
  const parsed = new Set();
  attribute(({ path, act }) => {
    if (currentSpan() !== "types") return false;
    if (act === "Read" && mayBeCommon(path) && isAmbient(path)) globals.add(path);
    return (act === "List" ? !isSearched(path) : act === "Read" && isConfiguring) && "setup";
  });
  /** @type {Parameters<typeof wrap>[2]} */
  const configure = (call, [config]) => {
    isConfiguring = true;
    try {
      const program = call();
      attempt(() => hasOwnTransformer(config, program) && tell({ aside: "an AST transformer may use any source" }));
      const isOneUnit = () => !program.isolatedModules && program.parsedTsConfig.options.noEmitOnError;
      attempt(() => isOneUnit() && tell({ aside: "under noEmitOnError, any source can fail every file" }));
      return program;
    } finally {
      isConfiguring = false;
    }
  };
  // A subclass may make its config in a way of its own.
  wrap(prototype, "_configsFor", (call, _, transformer) => {
    if (!Object.hasOwn(transformer, "_createConfigSet")) attempt(() => wrap(transformer, "_createConfigSet", configure));
    return call();
  });
  // jest asks only for the key of what it has cached, and a transformer around ts-jest may never ask for one.
  for (const name of ["getCacheKey", "processWithTs"]) {
    wrap(prototype, name, (call, [, path, options], transformer) =>
      checking(() => {
        root = options.config.rootDir;
        realCalls ??= currentCalls();
        const program = transformer._configsFor(options);
        if (!program.isolatedModules) checkers.set(path, (checkers.get(path) ?? new Set()).add(program));
        if (!parsed.has(program)) attempt(() => noteGlobals(program.compilerModule, transformer._compiler._compilerInstance));
        parsed.add(program);
        return call();
      }),
    );
  }
}

/**
 * The modules that TypeScript asks for as it takes in this one file, and those that ts-jest's cache key finds in it.
 * @param {any} ts
 * @param {object} options
 * @param {string} path
 */
function parse(ts, options, path) {
  const text = textOf(path);
  const { importedFiles, referencedFiles, typeReferenceDirectives } = ts.preProcessFile(text, true, true);
  const names = new Set(importedFiles.map((/** @type {{ fileName: string }} */ it) => it.fileName));
  const host = {
    ...ts.createCompilerHost(options),
    getSourceFile: (/** @type {string} */ name, /** @type {unknown} */ how) => ts.createSourceFile(name, text, how),
    resolveModuleNames: (/** @type {string[]} */ asked) => asked.map((name) => void names.add(name)),
  };
  ts.createProgram([path], { ...options, allowJs: true, noResolve: true, noLib: true, types: [] }, host);
  return { names: [...names], referencedFiles, typeReferenceDirectives };
}

/**
 * @param {any} ts
 * @param {object} options
 * @param {string} name
 * @param {string} from
 * @returns {string | undefined}
 */
const findTypes = (ts, options, name, from) =>
  ts.resolveTypeReferenceDirective(name, from, options, ts.sys).resolvedTypeReferenceDirective?.resolvedFileName;

/**
 * The project's own files that `types` or `typeRoots` put in every program.
 * @param {any} ts
 * @param {any} options
 * @returns {string[]}
 */
function ownTypes(ts, options) {
  const from = resolve(options.configFilePath ?? "tsconfig.json");
  const paths = ts.getAutomaticTypeDirectiveNames(options, ts.sys).map((/** @type {string} */ name) => findTypes(ts, options, name, from));
  return paths.filter((/** @type {string | undefined} */ it) => it && !isInstalled(it));
}

/** @param {Program} program */
function graphOf({ compilerModule: ts, parsedTsConfig: { options, fileNames } }) {
  // Some versions of ts-jest change to node's old resolution after their first module.
  const resolvers = [...new Set([options.moduleResolution, NODE_10])].flatMap((moduleResolution) => {
    const how = { ...options, moduleResolution };
    const cache = ts.createModuleResolutionCache(process.cwd(), (/** @type {string} */ name) => name, how);
    // A package may lead an import and a require to different files.
    return [undefined, ts.ModuleKind.CommonJS, ts.ModuleKind.ESNext].map((mode) => ({ how, cache, mode }));
  });
  /** @type {Map<string, string[]>} */
  const known = new Map();
  const read = (/** @type {string} */ path) => {
    const { names, referencedFiles, typeReferenceDirectives } = parse(ts, options, path);
    const resolved = resolvers.flatMap(({ how, cache, mode }) =>
      names.map((name) => ts.resolveModuleName(name, path, how, ts.sys, cache, undefined, mode).resolvedModule?.resolvedFileName),
    );
    const referenced = referencedFiles.map((/** @type {{ fileName: string }} */ it) => resolve(dirname(path), it.fileName));
    const types = typeReferenceDirectives.map((/** @type {{ fileName: string }} */ it) => findTypes(ts, options, it.fileName, path));
    return [...resolved, ...referenced, ...types].filter((it) => it && !isInstalled(options.preserveSymlinks ? ts.sys.realpath(it) : it));
  };
  const importsOf = (/** @type {string} */ path) => known.get(path) ?? known.set(path, read(path)).get(path) ?? [];
  // Any of these may come to declare something global.
  for (const path of fileNames.filter((it) => isCommon(it) && !isSearched(it))) tell({ configured: path });
  return { ambient: [...fileNames.filter((it) => mayBeCommon(it) && isAmbient(it)), ...ownTypes(ts, options)], importsOf };
}

/** Yarn's Plug'n'Play serves a workspace that has peers from a path that is not on the disk. */
const onDisk = (/** @type {string} */ path) => /** @type {any} */ (Module).findPnpApi?.(path)?.resolveVirtual(path) ?? path;

/**
 * Tells of the files that the checks of these modules depend on.
 * @param {string} span
 * @param {string[]} modules
 */
function tellTypes(span, modules) {
  const programs = new Set(modules.flatMap((path) => [...(checkers.get(path) ?? [])]));
  const tellOf = (/** @type {Program} */ program) => {
    const graph = graphs.get(program) ?? graphOf(program);
    graphs.set(program, graph);
    const reached = new Set([...modules, ...graph.ambient, ...globals]);
    for (const path of reached) graph.importsOf(path).forEach((it) => reached.add(it));
    for (const path of reached) tell({ evaluated: { span, path: onDisk(path) } });
    // ts-jest may have given a stale verdict, which it keeps for as long as what a module imports keeps its time.
    const imported = new Set([...reached].flatMap(graph.importsOf));
    for (const path of imported) tell({ touched: { span, path: onDisk(path), act: "Inspect", was: null } });
  };
  for (const program of programs) checking(() => withRealCalls(() => tellOf(program)));
}

module.exports = { adapt, globalTypes, tellTypes };
