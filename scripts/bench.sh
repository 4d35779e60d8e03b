#!/usr/bin/env bash
# Measures ralph-cache against its peers and against bare commands, and prints a Markdown table.
# Usage: bench.sh [SECTION]...
#        bench.sh replay|mutate DIR COMMAND...
# Sections: mix iteration hit each tools off shim miss unobserved files refused scale entries inputs memory traffic
# `replay` runs a vitest or jest suite at each of DIR's last ten commits, and `mutate` under ten mutations.
#
# Needs hyperfine, jq, GNU time and the tools that .ci/run installs. For `hit` and `each`, it installs bkt and deja
# under target/ if they are not on PATH. BUILD=DIR measures the binary in DIR.
set -euo pipefail

source=$(cd "$(dirname "$0")/.." && pwd)
[[ ${BUILD:-} ]] || cargo build --quiet --release --locked --manifest-path "$source/Cargo.toml"
PATH=${BUILD:-$source/target/release}:$PATH:$source/target/peers/bin
case ${1:-} in
replay) exec "$source/scripts/replay.sh" commits "${2:?}" 10 "${@:3}" ;;
mutate) exec "$source/scripts/replay.sh" mutations "${2:?}" 10 "${@:3}" ;;
esac
for peer in bkt deja; do
  [[ $# == 0 || " $* " =~ \ (hit|each)\  ]] || break
  command -v "$peer" >/dev/null || cargo install --quiet --root "$source/target/peers" "$peer"
done
for tool in hyperfine jq shellcheck markdownlint ruff mypy pytest eslint tsc jest vitest go cc time sqlite3; do
  type -P "$tool" >/dev/null || { echo "bench.sh: $tool is not on PATH" >&2 && exit 1; }
done

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset "${!RALPH_@}" "${!CACHE_@}" PYTHONDONTWRITEBYTECODE
export CACHE_MODE=use BKT_TTL=1d BKT_CACHE_DIR=$work/bkt DEJA_CACHE=$work/deja
export XDG_STATE_HOME=$work/state GIT_{AUTHOR,COMMITTER}_{NAME,EMAIL}=bench
mkdir "$BKT_CACHE_DIR"

project() {
  git init -q "$work/$1"
  cd "$work/$1"
  ralph-cache init >/dev/null
}

# sample KIND MODULES ROUNDS: a generated project, with an `edit` script beside it.
sample() {
  project "$1-$2-$3"
  "$source/scripts/sample_project.sh" "$@"
  git add -A && git commit -qm start
  # shellcheck disable=SC2016
  case $1 in
  python) echo 'echo "N$RANDOM$RANDOM = 1" >>sample/part0.py' ;;
  javascript) echo 'echo "// $RANDOM" | tee -a src/part0.ts >>lib/part0.cjs' ;;
  go) echo 'echo "func init() { println($RANDOM) }" >>part0/add.go' ;;
  rust) echo 'echo "pub const N$RANDOM$RANDOM: u8 = 1;" >>src/part0.rs' ;;
  esac >../edit
}

script() {
  echo '#!/bin/bash'
  for ((n = 0; n < $1 / 5; n++)); do
    # shellcheck disable=SC2016
    printf 'step_%d() {\n  local name="$1"\n  [[ -n $name ]] && echo "%s: $name"\n}\n\n' "$n" "${2:-step}"
  done
}

# Stores the command's pass, and stops the benchmark unless it then hits.
store() {
  sleep 0.1
  for _ in 1 2; do ralph-cache run -q "$@" >/dev/null </dev/null; done
  ralph-cache explain "$@" >"$work/why" </dev/null || { cat "$work/why" >&2 && exit 1; }
}

# compare LABEL TARGET RUNS OURS THEIRS [FACTOR]: the ratio of medians, THEIRS times FACTOR.
# The two take turns after every tenth of the runs, or every twenty, so that a drifting machine slows both alike.
# PREPARE is run before each run.
compare() {
  local commands=() rounds=$(($3 < 10 ? $3 : $3 > 200 ? $3 / 20 : 10)) round
  for ((round = 0; round < rounds; round++)); do commands+=("$4" "$5"); done
  hyperfine --shell=none --warmup $(($3 > 10)) --runs $(($3 / rounds)) --style none --export-json "$work/times.json" \
    ${PREPARE:+--prepare "$PREPARE"} "${commands[@]}" 2>"$work/errors" || { cat "$work/errors" >&2 && exit 1; }
  jq -r --arg ours "$4" 'def median(f): [.results[] | select(f) | .times[]] | sort | .[length / 2 | floor] * 1000;
    "\(median(.command == $ours)) \(median(.command != $ours))"' "$work/times.json" |
    awk -v label="$1" -v target="$2" -v factor="${6:-1}" \
      '{ printf "| %s | %.2f ms | %.2f ms | %.3g | %s |\n", label, $1, $2 * factor, $1 / $2 / factor, target }'
}

# iteration LABEL CHECKS: an edit, then the checks by the agent, by the hook and by the loop.
iteration() {
  printf '#!/bin/sh\n%s\n' "$2" >.git/hooks/pre-commit && chmod +x .git/hooks/pre-commit
  cat >../loop <<END
set -e
bash ../edit && CLAUDECODE=1 CLAUDE_CODE_SESSION_ID=\$RANDOM sh -c '$2'
echo done | tee -a IMPLEMENTATION_PLAN.md progress.txt >logs/iter\$RANDOM.log
git add -A && git commit -qm step
$2
END
  printf 'checks: [ruff, mypy, pytest, eslint, tsc, jest, "cargo clippy", "cargo test"]\n' >artifacts/rollflow_cache/config.yml
  sh -c "$2" &>/dev/null
  compare "Iteration with $1, against bare" 0.5 3 'ralph-cache with -- bash ../loop' 'bash ../loop'
}

bench_iteration() {
  sample python 60 300000 && iteration 'ruff, mypy and pytest' 'ruff check . && mypy . && pytest -q'
  sample javascript 20 3000000 && iteration 'eslint, tsc and jest' 'eslint . && tsc --noEmit && jest'
  sample rust 8 20000000 && iteration 'clippy and cargo test' 'cargo clippy -q && cargo test -q'
}

# mix LABEL COMMAND: 100 calls, each after an edit but for one in twenty. Bare and wrapped take turns at edits of their own.
mix() {
  local call calls start
  local -A spent=([bare]=0 [wrapped]=0)
  sh -c "$2" &>/dev/null
  for ((call = 0; call < ${CALLS:-100}; call += calls)); do
    calls=$((call % 20 == 9 ? 2 : 1))
    for way in bare wrapped; do
      bash ../edit
      start=${EPOCHREALTIME/./}
      for _ in $(seq "$calls"); do
        if [[ $way == bare ]]; then sh -c "$2"; else sh -c "ralph-cache run -- $2"; fi &>/dev/null </dev/null
      done
      spent[$way]=$((spent[$way] + ${EPOCHREALTIME/./} - start))
    done
  done
  awk -v label="$1" -v ours="${spent[wrapped]}" -v bare="${spent[bare]}" \
    'BEGIN { printf "| The mix with %s, against bare | %.1f s | %.1f s | %.3g | 1.05 |\n", label, ours / 1e6, bare / 1e6, ours / bare }'
}

bench_mix() {
  sample python 30 200000 && mix pytest 'pytest -q'
  sample python 4000 1 && mix mypy 'mypy .'
  sample go 4 400000000 && mix 'go test' 'go test ./...'
  sample rust 6 8000000 && mix 'cargo test' 'cargo test -q'
}

bench_unobserved() {
  sample python 30 250000 && pytest -q >/dev/null
  PREPARE='bash ../edit' compare 'Unobserved pytest miss, against bare' 1.05 20 \
    'ralph-cache run --no-observe --cache-mode record -- pytest -q' 'pytest -q'
  for count in 10000 100000; do
    project "tree$count"
    for ((dir = 0; dir < count / 20; dir++)); do
      mkdir -p "src/$((dir / 25))/$dir" && (cd "src/$((dir / 25))/$dir" && echo x | tee {1..20}.ts >/dev/null)
    done
    store --no-observe -- true
  done
  compare 'Unobserved hit among 100,000 files, against 10,000' 11 20 \
    'env -C ../tree100000 ralph-cache run --no-observe -- true' 'env -C ../tree10000 ralph-cache run --no-observe -- true'
}

# `explain` makes the same check of each file's pass as a run does.
bench_files() {
  for count in 100 1000; do
    project "files$count" && echo {} >package.json && echo 'test_files: true' >artifacts/rollflow_cache/config.yml
    for ((n = 0; n < 100; n++)); do echo "exports.n = $n;" >"shared$n.js"; done
    seq -f 'require("./shared%g");' 0 99 >index.js
    for ((n = 0; n < count; n++)); do echo "require('./index'); test('a', () => {});" >"$n.test.js"; done
    sleep 0.1 && ralph-cache run -- jest &>/dev/null </dev/null && echo >>0.test.js
    echo "| The passes of $count test files that share 100 modules | $(sqlite3 artifacts/*/cache.sqlite \
      'SELECT sum(length(ledger)) / 1000 FROM suites') kB | | | |"
  done
  compare 'Choosing among 1,000 test files, against 100' '300 ms' 20 \
    "sh -c '! ralph-cache explain -- jest'" "sh -c 'cd ../files100; ! ralph-cache explain -- jest'"
}

bench_hit() {
  project hit
  script 400 >loop.sh
  store -- shellcheck loop.sh
  local ours='ralph-cache run -- shellcheck loop.sh' bkt='bkt --cwd --modtime loop.sh -- shellcheck loop.sh'
  compare 'shellcheck hit, against bkt' 2 2000 "$ours" "$bkt"
  compare 'The same, against deja' - 1000 "$ours" 'deja run --watch-path loop.sh -- shellcheck loop.sh'
  rm artifacts/rollflow_cache/config.yml
  store -- shellcheck loop.sh
  compare 'The same without a config file, against bkt' 2 2000 "$ours" "$bkt"
  store -- cat loop.sh
  compare 'cat hit, against bare' - 1000 'ralph-cache run -- cat loop.sh' 'cat loop.sh'
}

bench_each() {
  for count in 300 3000; do
    project "each$count"
    for ((file = 0; file < count; file++)); do
      mkdir -p "d$((file % 30))" && script 5 "$file" >"d$((file % 30))/$file.sh"
    done
    sleep 0.1
    ralph-cache each '**/*.sh' -- shellcheck
    compare "each, $count hits, against a bkt hit per file" - 100 "ralph-cache each **/*.sh -- shellcheck" \
      'bkt --cwd --modtime d0/0.sh -- shellcheck d0/0.sh' "$count"
  done
}

bench_tools() {
  project tools
  printf '# Title\n\nText.\n' >README.md
  printf 'def one() -> int:\n    return 1\n' >lib.py
  printf 'import lib\n\n\ndef test_one() -> None:\n    assert lib.one() == 1\n' >test_lib.py
  for command in 'markdownlint README.md' 'mypy test_lib.py' 'pytest -q'; do
    read -ra words <<<"$command"
    "${words[@]}" >/dev/null
    store -- "${words[@]}"
    compare "${words[0]} hit, against bare" 0.033 30 "ralph-cache run -- $command" "$command"
  done
}

# bytes LABEL input|output STORE COMMAND...: what Redis counts for one call.
bytes() {
  redis-cli -p "$port" config resetstat >/dev/null
  ralph-cache run --cache-db "$work/$4-$3" -- "${@:4}" >/dev/null </dev/null
  redis-cli -p "$port" info stats |
    awk -F : -v label="$4: $1" -v name="total_net_$2_bytes" '$1 == name { printf "| %s | %.1f kB | | | |\n", label, $2 / 1000 }'
}

bench_traffic() (
  project traffic
  port=$((20000 + RANDOM % 10000))
  redis-server --bind 127.0.0.1 --port "$port" --save '' >/dev/null &
  trap 'kill $!' EXIT
  export RALPH_CACHE_REMOTE=redis://127.0.0.1:$port RALPH_CACHE_REMOTE_KEY=bench
  script 5 >a.sh && printf '# Title\n' >a.md && sleep 1 && kill -0 $!
  for check in 'shellcheck a.sh' 'markdownlint a.md'; do
    read -r tool file <<<"$check"
    bytes 'first pass, sent' input writer "$tool" "$file"
    bytes 'remote hit, received' output first "$tool" "$file"
    for n in {2..8}; do
      printf '\n## %s\n' "$n" >>"$file" && sleep 0.1
      ralph-cache run --cache-db "$work/$tool-$n" -- "$tool" "$file" </dev/null
    done
    bytes 'the same with eight entries' output second "$tool" "$file"
  done
)

bench_off() {
  CACHE_MODE=off compare 'Mode off, against env' - 3000 'ralph-cache run -- true' 'env true'
}

bench_shim() {
  project shim
  echo 'checks: ["cat check"]' >artifacts/rollflow_cache/config.yml
  local link
  link=$(eval "$(ralph-cache env)" && command -v cat)
  (
    eval "$(ralph-cache env)"
    compare 'A command that is no check, under with, against bare' '3 ms more' 2000 "$link /dev/null" '/bin/cat /dev/null'
  )
}

after_an_edit() {
  ralph-cache run -- sh -c "$1" &>/dev/null </dev/null
  PREPARE='bash ../edit' compare "\`$1\` miss after an edit, against bare" - 5 "ralph-cache run --cache-mode record -- $1" "$1" |
    tee -a "$work/misses"
  # The same filter, with a tracer that only resumes. A fresh copy of the store keeps it from backing off.
  PREPARE="bash -c '. ../edit; rm -f ../floor*; cp artifacts/*/cache.sqlite ../floor'" RALPH_CACHE_BENCH_FLOOR=1 compare 'Its floor' - 5 \
    "ralph-cache run --cache-mode record --cache-db ../floor -- $1" "$1"
}

bench_miss() {
  project miss
  script 400 >loop.sh
  printf '# Title\n\nText.\n' >README.md
  # Every call looks up, runs, and stores.
  local miss='ralph-cache run --cache-mode record --'
  compare 'shellcheck miss, 400 lines, against bare' 1.1 40 "$miss shellcheck loop.sh" 'shellcheck loop.sh'
  compare 'markdownlint miss, against bare' 1.4 20 "$miss markdownlint README.md" 'markdownlint README.md'
  sample python 30 150000 && after_an_edit 'pytest -q'
  sample python 1600 1 && after_an_edit 'mypy .'
  sample javascript 200 1 && after_an_edit 'eslint .'
  sample javascript 6 3000000 && after_an_edit 'vitest run'
  sample go 4 600000000 && after_an_edit 'go test ./...'
  sample rust 6 10000000 && after_an_edit 'cargo test -q'
  awk -F '|' '{ sum += log($5) } END { printf "| The geometric mean of those %d | | | %.3g | 1.25 |\n", NR, exp(sum / NR) }' \
    "$work/misses"
}

bench_refused() {
  sample python 4 100000
  echo 'open("runs.txt", "a").write("x")' >tests/conftest.py
  PREPARE='ralph-cache clear' compare '20 calls of a pytest that is never stored, against bare' 1.1 2 \
    "sh -c 'for i in \$(seq 20); do ralph-cache run -- pytest -q; done'" "sh -c 'for i in \$(seq 20); do pytest -q; done'"
}

# Work that grows no faster than the trace gives a ratio of at most 10.
bench_scale() {
  project scale
  cc -O -pthread -o ../load "$source/scripts/load.c"
  for count in 2000 20000; do
    mkdir "wide$count" && (cd "wide$count" && seq "$count" | xargs touch)
  done
  for count in 150 1500; do
    mkdir -p "$(printf 'd/%.0s' $(seq "$count"))"
  done
  echo 'outputs: [made*]' >artifacts/rollflow_cache/config.yml
  local miss='ralph-cache run --cache-mode record -- ../load'
  while read -r what count label; do
    store -- ../load "$what" "$count"
    compare "Miss with $((count * 10)) $label, against $count" 11 5 "$miss $what $((count * 10))" "$miss $what $count"
  done <<'END'
depth 150 names in a path
width 2000 files in a directory
processes 100 processes
threads 300 threads
repeats 10000 equal calls
products 300 products
megabytes 30 MB in a product
END
  for count in 20 200; do
    sample python "$count" 1 && pytest -q >/dev/null
  done
  compare 'Miss with the state of 200 Python modules, against 20' 11 3 \
    "env -C ../python-200-1 ralph-cache run --cache-mode record -- pytest -q" "env -C ../python-20-1 ralph-cache run --cache-mode record -- pytest -q"
}

bench_entries() {
  project entries
  echo 'max_size_mb: 4096' >artifacts/rollflow_cache/config.yml
  script 400 >loop.sh
  mkdir files && touch files/{1..100}
  for count in 100 100000; do
    for ((batch = 0; batch < count / 100; batch++)); do
      CACHE_DB=$work/$count.sqlite ralph-cache each files -- true "$batch"
    done
    store --cache-db "$work/$count.sqlite" -- shellcheck loop.sh
  done
  compare 'Hit among 100,000 entries, against 100' 1.2 2000 \
    "ralph-cache run --cache-db $work/100000.sqlite -- shellcheck loop.sh" \
    "ralph-cache run --cache-db $work/100.sqlite -- shellcheck loop.sh"
}

bench_inputs() {
  project inputs
  for count in 10000 100000; do
    for ((dir = 0; dir < count / 100; dir++)); do
      mkdir -p "$count/$dir" && (cd "$count/$dir" && echo x | tee {1..100} >/dev/null)
    done
    store -- grep -rL x "$count"
  done
  compare 'Hit with 100,000 inputs, against 10,000' 11 30 'ralph-cache run -- grep -rL x 100000' \
    'ralph-cache run -- grep -rL x 10000'
}

peak() {
  command time -f %M -o "$work/peak" ralph-cache run -q -- "${@:3}" | wc -c >/dev/null
  awk -v label="$1" -v target="$2" '{ printf "| %s | %.1f MB | | | %s |\n", label, $1 * 1024 / 1e6, target }' "$work/peak"
}

bench_memory() {
  project memory
  script 400 >loop.sh
  store -- shellcheck loop.sh
  peak 'Peak memory of a hit' '10 MB' shellcheck loop.sh
  peak 'Peak memory of a miss that prints 1 GiB' '100 MB' head -c 1G /dev/zero
}

(($#)) || set -- mix iteration hit each tools off shim miss unobserved files refused scale entries inputs memory traffic
echo '| Work | ralph-cache | The other | Ratio | Target, at most |'
echo '|---|--:|--:|--:|--:|'
for section; do
  "bench_$section"
done
