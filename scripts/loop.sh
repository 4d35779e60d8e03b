#!/usr/bin/env bash
# A small agent loop to copy. Each iteration lets an agent work, then verifies the result.
set -euo pipefail

usage() {
  cat <<'EOF'
Usage: loop.sh [OPTION]...

  --iterations N      how many rounds to make (default: 3)
  --phase PHASE       the phase of every round (default: PLAN once, then BUILD)
  --cache-mode MODE   off (default), record or use
  --cache-scope LIST  any of verify,read,llm_ro (default: verify,read)
  --force-fresh       run every check, whatever is stored (alias: --force-no-cache)
  --cache-skip        deprecated: use --cache-mode use

AGENT_COMMAND is the agent, for example 'claude -p "$(cat PROMPT.md)"'. Without it, rounds only verify.
The checks are rules/AC.rules in the working directory, or else the sample in config/.
EOF
}

refuse() {
  echo "loop.sh: $1" >&2
  exit 2
}

here=$(cd "$(dirname "$0")" && pwd)
PATH=$PATH:$here/../target/release
command -v ralph-cache >/dev/null || refuse "ralph-cache is not on PATH"

iterations=3
phase=
settings=()
while (($#)); do
  case $1 in
  --iterations=* | --phase=* | --cache-mode=* | --cache-scope=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
  --iterations | --phase | --cache-mode | --cache-scope)
    (($# > 1)) || refuse "$1 needs a value"
    case $1 in
    --iterations) iterations=$2 ;;
    --phase) phase=$2 ;;
    *) settings+=("$1" "$2") ;;
    esac
    shift
    ;;
  --force-fresh | --force-no-cache | --cache-skip) settings+=("$1") ;;
  -h | --help) usage && exit ;;
  *) refuse "unknown option '$1'; see --help" ;;
  esac
  shift
done
[[ $iterations =~ ^[1-9][0-9]*$ ]] || refuse "--iterations must be a number above 0, not '$iterations'"

# `with` checks the settings, exports them to everything below, and prints the statistics at the end.
if [[ -z ${LOOP_HAS_SETTINGS:-} ]]; then
  LOOP_HAS_SETTINGS=1 exec ralph-cache with ${settings[@]+"${settings[@]}"} -- \
    bash "$0" --iterations "$iterations" --phase "$phase"
fi
unset LOOP_HAS_SETTINGS
# The checks have no use for it, and a variable that it names would count for them.
export -n AGENT_COMMAND

rules=rules/AC.rules
[[ -f $rules ]] || rules=$here/../config/AC.rules

status=0
for ((ITERATION = 1; ITERATION <= iterations; ITERATION++)); do
  RALPH_PHASE=${phase:-$( ((ITERATION == 1)) && echo PLAN || echo BUILD)}
  export ITERATION RALPH_PHASE
  echo "== Iteration $ITERATION of $iterations: $RALPH_PHASE"

  # The agent is never wrapped: its work is the side effect.
  [[ -z ${AGENT_COMMAND:-} ]] || bash -c "$AGENT_COMMAND" || echo "loop.sh: the agent failed" >&2

  ralph-cache rules "$rules" && status=0 || status=$?
done
exit "$status"
