// jest's console prints at once under `--verbose` or when one file is chosen, and else keeps its lines. Few tests can tell.
"use strict";

const { caller } = require("./askers.cjs");
const { attempt, once } = require("./channel.cjs");

const OWN_CODE = /^node:|\/node_modules\/(@jest\/|jest-util\/)/;

const writers = () => [process.stdout.write, process.stderr.write];

/**
 * A wrapper would shift the frame that jest shows for each line.
 * @param {any} owner
 * @param {string} name
 * @param {() => unknown} before It runs before each read.
 */
function beforeReads(owner, name, before) {
  let value = owner[name];
  const { enumerable } = Object.getOwnPropertyDescriptor(owner, name) ?? {};
  const set = (/** @type {unknown} */ it) => void (value = it);
  Object.defineProperty(owner, name, { configurable: true, enumerable, get: () => (before(), value), set });
}

/**
 * Tells of a file that takes the console's streams, or logs while it spies on the process's.
 * @param {any} made The console of the file that is about to run.
 * @param {string} span
 */
function watch(made, span) {
  const first = writers();
  const minds = () => once(`console ${span}`, () => ({ mindsconsole: { span } }));
  for (const name of ["_stdout", "_stderr"]) beforeReads(made, name, () => OWN_CODE.test(caller()) || minds());
  for (const name of ["_log", "_logError"].filter((it) => it in made)) {
    beforeReads(made, name, () => writers().some((it, at) => it !== first[at]) && minds());
  }
}

/**
 * @param {any} exports Those of `@jest/console`.
 * @param {() => string} running The span of the file that is running, if one is.
 */
function watched(exports, running) {
  /** @type {ProxyHandler<any>} */
  const watcher = {
    construct(target, args, subclass) {
      const made = Reflect.construct(target, args, subclass);
      if (running()) attempt(() => watch(made, running()));
      return made;
    },
  };
  const classes = ["BufferedConsole", "CustomConsole"].map((name) => [name, { value: new Proxy(exports[name], watcher), enumerable: true }]);
  return Object.create(exports, Object.fromEntries(classes));
}

module.exports = { watched };
