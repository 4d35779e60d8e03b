#!/usr/bin/env bash
# Measures ralph-cache against its peers and against bare commands, and prints a Markdown table.
# Usage: bench.sh [SECTION]...   Sections: hit each tools off miss entries inputs memory
#
# Needs hyperfine, jq, shellcheck, markdownlint, mypy, pytest and GNU time. It installs bkt and deja
# under target/ if they are not on PATH.
set -euo pipefail

cd "$(dirname "$0")/.."
source=$PWD
cargo build --quiet --release --locked
PATH=$source/target/release:$PATH:$source/target/peers/bin
for peer in bkt deja; do
  command -v "$peer" >/dev/null || cargo install --quiet --root "$source/target/peers" "$peer"
done
for tool in hyperfine jq shellcheck markdownlint mypy pytest time; do
  type -P "$tool" >/dev/null || { echo "bench.sh: $tool is not on PATH" >&2 && exit 1; }
done

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset "${!RALPH_@}" "${!CACHE_@}" PYTHONDONTWRITEBYTECODE
export CACHE_MODE=use BKT_TTL=1d BKT_CACHE_DIR=$work/bkt DEJA_CACHE=$work/deja
mkdir "$BKT_CACHE_DIR"

project() {
  git init -q "$work/$1"
  cd "$work/$1"
  ralph-cache init >/dev/null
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
# The two take turns in ten rounds, so that a drifting machine slows both alike.
compare() {
  local commands=()
  for _ in {1..10}; do commands+=("$4" "$5"); done
  hyperfine --shell=none --warmup 1 --runs "$(($3 / 10))" --style none --export-json "$work/times.json" \
    "${commands[@]}" 2>"$work/errors" || { cat "$work/errors" >&2 && exit 1; }
  jq -r --arg ours "$4" 'def median(f): [.results[] | select(f) | .times[]] | sort | .[length / 2 | floor] * 1000;
    "\(median(.command == $ours)) \(median(.command != $ours))"' "$work/times.json" |
    awk -v label="$1" -v target="$2" -v factor="${6:-1}" \
      '{ printf "| %s | %.2f ms | %.2f ms | %.3g | %s |\n", label, $1, $2 * factor, $1 / $2 / factor, target }'
}

bench_hit() {
  project hit
  script 400 >loop.sh
  store -- shellcheck loop.sh
  local ours='ralph-cache run -- shellcheck loop.sh' bkt='bkt --cwd --modtime loop.sh -- shellcheck loop.sh'
  compare 'shellcheck hit, against bkt' 1.0 2000 "$ours" "$bkt"
  compare 'The same, against deja' - 1000 "$ours" 'deja run --watch-path loop.sh -- shellcheck loop.sh'
  rm artifacts/rollflow_cache/config.yml
  store -- shellcheck loop.sh
  compare 'The same without a config file, against bkt' 1.0 2000 "$ours" "$bkt"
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
    compare "each, $count hits, against a bkt hit per file" 0.05 100 "ralph-cache each **/*.sh -- shellcheck" \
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

bench_off() {
  CACHE_MODE=off compare 'Mode off, against env' 1.0 3000 'ralph-cache run -- true' 'env true'
}

bench_miss() {
  project miss
  script 400 >loop.sh
  printf '# Title\n\nText.\n' >README.md
  # No entry is young enough, so every call looks up, runs, and stores.
  local miss='ralph-cache run --ttl 0s --'
  compare 'shellcheck miss, 400 lines, against bare' 1.1 200 "$miss shellcheck loop.sh" 'shellcheck loop.sh'
  compare 'markdownlint miss, against bare' 1.4 60 "$miss markdownlint README.md" 'markdownlint README.md'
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

(($#)) || set -- hit each tools off miss entries inputs memory
echo '| Work | ralph-cache | The other | Ratio | Target, at most |'
echo '|---|--:|--:|--:|--:|'
for section; do
  "bench_$section"
done
