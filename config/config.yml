# ralph-cache config. Commit this file; git ignores the store beside it.
# Every key is optional. Changing a value, other than `checks`, `test_files` or `verbose`, makes stored passes miss.

# Under `ralph-cache with`, commands that start with these words are cached, whoever runs them.
# Example: [pytest, "npm test", "cargo clippy"]
checks: []

# true: vitest and jest run only the test files that an edit can reach, so their output differs from bare.
test_files: false

# Never cached, also when a script starts them: a tool's name or path, then any leading
# subcommand words, joined by a space or `_`. git's state-changing subcommands are built in.
non_cacheable_tools: [git_push, deploy_script, "acli rovodev run"]

# A pass is replayed for this long. Fractions are allowed. A hit does not renew it.
max_cache_age_hours: 168

cache_settings:
  # false: every command just runs, as in mode `off`.
  enabled: true
  # Whether a hit needs the same HEAD. true: always. false: only for llm_ro and git reads.
  # auto: also for any check that has asked git.
  check_git_sha: auto
  # true: one line for each decision, as with -v.
  verbose: false

# Above this size, the least recently used entries go first.
max_size_mb: 256

# The share of hits, from 0 to 1, that are rerun and compared.
audit_rate: 0.0

# Variables in the key, as name patterns such as "MY_LOOP_*".
env:
  # Left out, besides those that only describe the caller.
  ignore: []
  # If not empty, only these count.
  only: []

# The next five take path patterns. One without a slash matches a name at any depth.
# One with a slash starts at the project root, or at / or ~/ if it begins so.

# What your loop writes between checks. A check that only walks past such a file, and neither
# opens nor names it, does not depend on it. This list replaces the built-in one, which it repeats.
bookkeeping:
  - "IMPLEMENTATION_PLAN.md"
  - "PLAN.md"
  - "fix_plan.md"
  - "@fix_plan.md"
  - "./prd.json"
  - "./progress.md"
  - "./progress.txt"
  - "**/ralph/prd.json"
  - "**/ralph/progress.txt"
  - "./*.log"
  - "./logs/**/*.log"
  - "./logs/**/*.jsonl"
  - "./logs/**/*.out"
  - "./.ralph"
  - "./.ralph-tui"
  - "./.ralphex"
  - "./.chief"
# Never inputs, unless an argument names them. Example: [PLAN.md, "logs/**"]
ignore_inputs: []
# Products of tools that ralph-cache does not know. A hit needs them as the command left them.
outputs: []
# Disposable caches, besides __pycache__ and the like: to a program that writes there, neither inputs nor side effects.
tool_caches: []
# Directories that a cached command may write, besides the temp directory, ~/.cache and
# cargo's target/. A hit needs what the command left there to be as it left it.
build_dirs: []

# What `ralph-cache warm` runs: `run` once for each of `files`, or just once without them.
warm:
  - files: "**/*.sh"
    run: [shellcheck]
