// ts-jest reads the whole program once, to check types. A file depends only on what its modules import,
// as values or as types, and on what is global.
"use strict";

const { readdirSync, readFileSync } = require("node:fs");
const { dirname, resolve } = require("node:path");
const { attribute } = require("./askers.cjs");
const { currentSpan, mark, wrap } = require("./channel.cjs");

/**
 * @typedef {object} Program One of ts-jest's configs.
 * @property {any} compilerModule
 * @property {{ options: unknown, fileNames: string[] }} parsedTsConfig
 * @property {boolean} isolatedModules
 */

const TEST = /\.(test|spec)\.(?!d\.)[^/]*$/;
/** Any other transformer may be ts-jest under another name. */
const STRIPS_TYPES = /\/node_modules\/(babel-jest|@swc\/jest)\//;
const MAY_BE_TEST = /\/__(tests|mocks)__\/.*(?<!\.d)\.[^./]*$/;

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

/** @param {string} path */
function textOf(path) {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** Whether it is in the program of every test. */
const isCommon = (/** @type {string} */ path) => /\.[cm]?tsx?$/.test(path) && !TEST.test(path) && !path.includes("/node_modules/");

/** Whether it can declare a type that no module imports. */
function isAmbient(/** @type {string} */ path, text = textOf(path)) {
  const isScript = !/^(import|export)\b/m.test(text) && (!MAY_BE_TEST.test(path) || /^(interface|type|declare)\s/m.test(text));
  return isScript || /\bdeclare\s+(global|module)\b|^\/\/\/\s*<reference|^export as namespace/m.test(text);
}

/**
 * All that TypeScript's wildcards can match, less the directories in `known`.
 * @param {string} dir
 * @param {string[]} known
 * @returns {string[]}
 */
function filesIn(dir, known) {
  const entries = known.includes(dir) ? [] : readdirSync(dir, { withFileTypes: true });
  const seen = entries.filter(({ name }) => name !== "node_modules" && !name.startsWith("."));
  return seen.flatMap((it) => (it.isDirectory() ? filesIn(resolve(dir, it.name), known) : resolve(dir, it.name)));
}

/**
 * The ambient files, and the packages that are imported only for what they declare.
 * @param {any} context One of jest's projects.
 */
function globalTypes({ config, hasteFS }) {
  if (config.transform.every((/** @type {string[]} */ [, path]) => STRIPS_TYPES.test(path))) return [];
  const found = [...hasteFS.getAllFiles(), ...filesIn(config.rootDir, config.roots)].filter(isCommon).flatMap((path) => {
    const text = textOf(path);
    return [...(isAmbient(path, text) ? [path] : []), ...(text.match(/(?<=^import\s*["'])[^."'][^"']*/gm) ?? [])];
  });
  return [...new Set(found)];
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

/** @param {any} exports */
function adapt({ TsJestTransformer: { prototype } }) {
  let root = "/";
  attribute(({ path, act }) => {
    if (currentSpan() !== "types") return false;
    if (act === "Read" && isCommon(path) && isAmbient(path)) globals.add(path);
    // `globalTypes` finds what is new below the root, unless it is hidden.
    return act === "List" && (!`${path}/`.startsWith(`${root}/`) || path.includes("/.", root.length)) && "setup";
  });
  wrap(prototype, "processWithTs", checking);
  wrap(prototype, "getCacheKey", (call, [, path, options], transformer) =>
    checking(() => {
      root = options.config.rootDir;
      const program = transformer._configsFor(options);
      if (!program.isolatedModules) checkers.set(path, (checkers.get(path) ?? new Set()).add(program));
      return call();
    }),
  );
}

/** @param {Program} program */
function graphOf({ compilerModule: ts, parsedTsConfig: { options, fileNames } }) {
  const cache = ts.createModuleResolutionCache(process.cwd(), (/** @type {string} */ name) => name, options);
  /** @type {Map<string, string[]>} */
  const known = new Map();
  const read = (/** @type {string} */ path) => {
    const text = textOf(path);
    const { importedFiles, referencedFiles } = ts.preProcessFile(text, true, true);
    // That passes over `export * as`, and over JSDoc.
    const further = text.match(/(?<=\b(from\s*|import\(\s*)["'])[^"'\n]+/g) ?? [];
    const names = [...new Set([...importedFiles.map((/** @type {{ fileName: string }} */ it) => it.fileName), ...further])];
    // A package may lead an import and a require to different files.
    const resolved = [undefined, ts.ModuleKind.ESNext].flatMap((mode) =>
      names.map((name) => ts.resolveModuleName(name, path, options, ts.sys, cache, undefined, mode).resolvedModule?.resolvedFileName),
    );
    const referenced = referencedFiles.map((/** @type {{ fileName: string }} */ it) => resolve(dirname(path), it.fileName));
    return [...resolved, ...referenced].filter((it) => it && !it.includes("/node_modules/"));
  };
  const importsOf = (/** @type {string} */ path) => known.get(path) ?? known.set(path, read(path)).get(path) ?? [];
  return { ambient: fileNames.filter((it) => isCommon(it) && isAmbient(it)), importsOf };
}

/**
 * The files that the checks of these modules depend on.
 * @param {string[]} modules
 */
function typesOf(modules) {
  const programs = new Set(modules.flatMap((path) => [...(checkers.get(path) ?? [])]));
  return [...programs].flatMap((program) =>
    checking(() => {
      const graph = graphs.get(program) ?? graphOf(program);
      graphs.set(program, graph);
      const reached = new Set([...modules, ...graph.ambient, ...globals]);
      for (const path of reached) graph.importsOf(path).forEach((it) => reached.add(it));
      return [...reached];
    }),
  );
}

module.exports = { adapt, globalTypes, typesOf };
