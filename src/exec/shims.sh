# shellcheck shell=bash
# bash reads this as $BASH_ENV, after any profile. It keeps the links to ralph-cache first on PATH.
# It must work under any `set` options, and leave no trace but its two functions.

__ralph_cache_first() {
  local links=${BASH_SOURCE[0]%/*} rest=:${PATH-}:
  rest=${rest//":$links/bin:"/:}
  rest=${rest//":$links/activated:"/:}
  if [[ -n ${VIRTUAL_ENV-} ]]; then links+=/activated; else links+=/bin; fi
  if [[ -d $links ]]; then PATH=$links${rest%:}; fi
}

# A virtualenv's `activate` puts its own directory first, and then calls this.
hash() {
  if [[ ${1-} == -r ]]; then __ralph_cache_first; fi
  builtin hash "$@"
}

if { [[ -r ${RALPH_CACHE_BASH_ENV-} ]]; } 2>/dev/null; then
  # shellcheck source=/dev/null
  . "$RALPH_CACHE_BASH_ENV"
fi
{ __ralph_cache_first; } 2>/dev/null
