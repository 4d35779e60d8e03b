// What both runners' main processes do: describe the suite, and run the files that have no pass.
"use strict";

const { normalize, relative } = require("node:path");
const { OUTSIDE, ask, atExit, attempt, mark, tell, watcher, withoutAdapter } = require("./channel.cjs");

/** @typedef {import("./channel.cjs").TestFile} TestFile */

/**
 * @typedef {object} Runner
 * @property {string} name
 * @property {string} version
 * @property {RegExp} switches Options that choose files or change the report, and no verdict.
 * @property {RegExp} valued The same, for those that take a value.
 */

/** c8 and nyc set these for what they start. */
const COVERAGE = ["NODE_V8_COVERAGE", "NYC_CONFIG"];

/** As the runner was started, before its config can change any of it. */
const start = {
  time: Date.now(),
  cwd: process.cwd(),
  argv: [process.execPath, ...process.execArgv, ...process.argv.slice(1)],
  variables: withoutAdapter({ ...process.env }),
};
const account = `umask ${process.umask()}, root ${process.geteuid?.() === 0}`;
const words = process.argv.slice(2);

function begin() {
  mark("setup");
  withoutAdapter(process.env);
  if (watcher === "adapter") require("./watch.cjs").start();
}

/**
 * The arguments, less the choice of files.
 * @param {Runner} runner
 * @param {string[]} filters
 */
function options({ switches, valued }, filters) {
  // After `--`, a project may give options of its own, and their values.
  const own = filters.findIndex((filter) => `${filter}`.startsWith("-"));
  const left = filters.slice(0, own < 0 ? undefined : own).map((filter) => normalize(`${filter}`));
  const isFilter = (/** @type {string} */ word) => {
    const at = left.indexOf(normalize(word));
    return at >= 0 && left.splice(at, 1).length > 0;
  };
  // Values go first, since one may be spelt like a filter.
  const rest = words.filter((word, at) => ![word.split("=")[0], words[at - 1]].some((it) => valued.test(it)));
  return rest.reverse().filter((word) => !isFilter(word) && !switches.test(word)).reverse();
}

/** Those that have been set since the runner started. The config of one chosen project sets them for all. */
const newVariables = () => Object.keys(process.env).filter((name) => start.variables[name] !== process.env[name]).sort();

let hasFailures = false;

/** @param {{ file: TestFile, passed: boolean, ms: number }} verdict */
function tellVerdict(verdict) {
  hasFailures ||= !verdict.passed;
  tell({ verdict });
}

/**
 * Has `run` run the files that have no pass, and then, round by round, those whose pass the last one has outdated.
 * @template T
 * @param {object} suiteFacts
 * @param {Runner} suiteFacts.runner
 * @param {T[]} suiteFacts.tests
 * @param {(test: T) => TestFile} suiteFacts.describe
 * @param {(test: T) => string} [suiteFacts.termsOf] What its verdict depends on that no path shows, as `Circumstances` has it.
 * @param {() => { filters: string[], setups: string[], variables: string[], obstacles: Record<string, unknown> }} suiteFacts.inspect
 *   The global set-up of one chosen project reaches the files of all. With an obstacle that holds, the suite runs whole.
 * @param {() => Promise<unknown>} whole
 * @param {(tests: T[]) => Promise<unknown>} run
 */
async function runWhatIsNeeded({ runner, tests, describe, termsOf, inspect }, whole, run) {
  const leftOut = attempt(() => {
    if (watcher === "adapter") require("./watch.cjs").noteImports();
    const { filters, setups, variables, obstacles } = inspect();
    obstacles["coverage needs every file"] ||= COVERAGE.some((name) => process.env[name]);
    const aside = Object.keys(obstacles).find((reason) => obstacles[reason]);
    if (aside) return tell({ aside });
    const terms = [process.version, process.execPath, process.execArgv, !!process.stdout.isTTY, options(runner, filters)];
    terms.push(account, [...new Set(setups.map((path) => relative(start.cwd, path)))], variables);
    const files = tests.map((test) => [describe(test), termsOf?.(test) ?? ""]);
    return new Set(ask({ choose: { ...start, runner: runner.name, terms: JSON.stringify([runner.version, terms]), files } }));
  });
  if (!leftOut) return whole();
  const runSome = (/** @type {(at: number) => boolean} */ isWanted) => run(tests.filter((_, at) => isWanted(at)));
  const began = Date.now();
  const result = await runSome((at) => !leftOut.has(at));
  while (leftOut.size > 0) {
    const outdated = new Set([...(attempt(() => ask("recheck")) ?? leftOut)].filter((at) => leftOut.delete(at)));
    if (outdated.size === 0) break;
    await runSome((at) => outdated.has(at));
  }
  const ended = { began, at: Date.now() };
  atExit((status) => tell(Number(status) && !hasFailures ? { aside: OUTSIDE } : { ended }));
  withoutAdapter(process.env);
  return result;
}

module.exports = { begin, newVariables, runWhatIsNeeded, tellVerdict };
