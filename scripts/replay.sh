#!/usr/bin/env bash
# Runs a vitest or jest suite through a repository's history, or under mutations. bench.sh calls it.
# Usage: replay.sh commits|mutations DIR COUNT COMMAND...
#
# DIR is a clean checkout with its packages installed. It is left at the commit that it was at.
# WAYS chooses among: bare, own (the runner's own selection), wrapped and unobserved.
# LIMIT is the seconds that one run may take (300). A mutation under which the bare suite does not end is drawn again.
set -euo pipefail
(($# > 3)) || { sed -n 's/^# Usage/Usage/p' "$0" >&2 && exit 2; }
mode=$1 count=$3 command=("${@:4}")
cd "$2"
[[ -z $(git status --porcelain --untracked-files=no) ]] || { echo "replay.sh: $PWD has changes" >&2 && exit 2; }
start=$(git symbolic-ref -q --short HEAD || git rev-parse HEAD)
work=$(mktemp -d)
trap 'git checkout -qf "$start"; rm -rf "$work"' EXIT
read -ra ways <<<"${WAYS:-bare own wrapped unobserved}"

# Each way has its own store, and its own temp directory for jest's cache. It prints the files that failed.
run() {
  local line=("${command[@]}") began=${EPOCHREALTIME/./} status=0
  case $1 in
  own) if [[ ${command[*]} == *vitest* ]]; then line+=(--changed HEAD~1); else line+=(--changedSince HEAD~1); fi ;;
  wrapped) line=(ralph-cache run -v -- "${line[@]}") ;;
  unobserved) line=(ralph-cache run -v --no-observe -- "${line[@]}") ;;
  esac
  mkdir -p "$work/$1/tmp"
  TMPDIR=$work/$1/tmp CACHE_DB=$work/$1/store CACHE_MODE=use RALPH_CACHE_TEST_FILES=1 \
    timeout -k 5 "${LIMIT:-300}" "${line[@]}" &>"$work/output" </dev/null || status=$?
  echo "$1 $((${EPOCHREALTIME/./} - began))" >>"$work/times"
  echo "$(git log -1 --format=%h) $(tail -1 "$work/times") µs, status $status" >&2
  grep -aE '^(\[FILE_MISS|ralph-cache:)' "$work/output" | head -5 | cut -c1-200 >&2 || :
  sed -nE -e $'s/\e\\[[0-9;]*m//g' -e 's/^ *FAIL +([^ .]+ +)?([^ ]+\.[a-z]+)( .*)?$/\2/p' "$work/output" | sort -u
  echo "status $status"
}

is_endless() { grep -qxE 'status (124|137)' "$work/bare.failed"; }

# Stops unless each wrapped run fails in the files that the bare one does.
run_all() {
  for way in "${ways[@]}"; do
    [[ $way != own || $mode == commits ]] || continue
    run "$way" >"$work/$way.failed"
    [[ $mode == commits ]] || ! is_endless || break
    [[ $way == own || ! -e $work/bare.failed ]] || diff "$work/bare.failed" "$work/$way.failed" >&2
  done
}

commits() {
  git checkout -q "$start~$count"
  for way in "${ways[@]}"; do run "$way" >/dev/null; done
  : >"$work/times"
  for ((back = count - 1; back >= 0; back--)); do
    git checkout -q "$start~$back" && sleep 0.1 && run_all
  done
  awk -v name="${PWD##*/}" '{ sum[$1] += $2 / 1e6 } END {
    printf "| %s | %.0f s", name, sum["bare"]
    split("own wrapped unobserved", ways)
    for (at = 1; at <= 3; at++) printf (sum[ways[at]] && sum["bare"] ? " | %.2f" : " | -"), sum[ways[at]] / (sum["bare"] + 1e-9)
    print " |" }' "$work/times"
}

# Each turns one comparison round, in a source that is drawn with a fixed seed.
mutations() {
  local sources caught=0
  mapfile -t sources < <(git grep -l ' === ' -- "${SOURCES:-src}" | grep -E '\.[jt]sx?$' | grep -vE 'test|spec')
  for way in "${ways[@]}"; do [[ $way == bare || $way == own ]] || run "$way" >/dev/null; done
  RANDOM=${SEED:-1}
  for ((n = 0; n < count; n++)); do
    local file=${sources[RANDOM % ${#sources[@]}]}
    echo "mutating $file" >&2
    sed -i '0,/ === /s// !== /' "$file" && sleep 0.1 && run_all
    if is_endless; then n=$((n - 1)); elif ! grep -qx 'status 0' "$work/bare.failed"; then caught=$((caught + 1)); fi
    git checkout -q -- "$file"
  done
  echo "${PWD##*/}: $count mutations, of which $caught fail the suite; each fails the same files wrapped as bare"
}

case $mode in
commits | mutations) "$mode" ;;
*) sed -n 's/^# Usage/Usage/p' "$0" >&2 && exit 2 ;;
esac
