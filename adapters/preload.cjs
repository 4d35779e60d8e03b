// Every node process of a wrapped command loads this through NODE_OPTIONS. Only a test runner and its
// workers go any further.
"use strict";

const RUNNERS = {
  vitest: /\/vitest\/(vitest\.mjs|dist\/cli\.js)$/,
  jest: /\/jest(-cli)?\/bin\/jest\.js$/,
};

/** Node has ignored the options in its config file, because NODE_OPTIONS was set. */
function restartBare() {
  const variables = require("./channel.cjs").withoutAdapter({ ...process.env });
  /** @type {any} */ (process).execve(process.execPath, [process.argv0, ...process.execArgv, ...process.argv.slice(1)], variables);
}

function load() {
  // A parent's channel would not survive that.
  if (process.execArgv.some((word) => /^--[\w-]*config-file/.test(word)) && !process.send) return restartBare();
  const [, runner] = process.env.RALPH_CACHE_SUITE?.split(":") ?? [];
  if (runner) return require(`./${runner}.cjs`).worker();
  if (!/\/(vitest|jest|cli)(\.m?js)?$/.test(process.argv[1] ?? "")) return;
  if (!require("node:worker_threads").isMainThread) return;
  const script = require("node:fs").realpathSync(process.argv[1]);
  const [name] = Object.entries(RUNNERS).find(([, path]) => path.test(script)) ?? [];
  if (name) require(`./${name}.cjs`).main(script);
}

try {
  if (process.env.RALPH_CACHE_SUITES) load();
} catch {
  // The suite then runs whole, and a file whose worker has told nothing is not stored.
}
