#!/usr/bin/env bash
# Shows that a child script gets hits from exported variables alone. Exits 1 if it gets none, as
# it must under CACHE_MODE=off.
set -euo pipefail

PATH=$PATH:$(cd "$(dirname "$0")/.." && pwd)/target/release
project=$(mktemp -d)
trap 'rm -rf "$project"' EXIT
cd "$project"

echo 'all is well' >report.txt
echo 'ralph-cache run -v -- grep -q well report.txt' >verifier.sh

export CACHE_MODE=${CACHE_MODE:-use} CACHE_SCOPE=${CACHE_SCOPE:-verify,read} CACHE_DB=$project/cache.sqlite
for _ in 1 2 3; do
  bash verifier.sh 2>&1
done | tee decisions.log

hits=$(grep -c '^\[CACHE_HIT\]' decisions.log || true)
if ((hits == 0)); then
  echo "FAIL: the child script got no hit with CACHE_MODE=$CACHE_MODE CACHE_SCOPE=$CACHE_SCOPE" >&2
  exit 1
fi
echo "PASS: the child script got $hits hits in 3 calls"
