#!/usr/bin/env bash
# Writes a small project, with a loop's plan and logs, into the working directory. The tests and the
# benchmark both use it. Every check passes as it is.
# Usage: sample_project.sh python|javascript|rust|go|c|java [MODULES [ROUNDS]]
#
# ROUNDS is how much work each module's test does. For javascript, the packages are those beside
# the `jest` on PATH.
set -euo pipefail

kind=${1:-} modules=${2:-2} rounds=${3:-10}

# put PATH: writes standard input there, with the module's number for @N and the rounds for @R.
put() {
  local text
  IFS= read -rd '' text || true
  [[ $1 != */* || -d ${1%/*} ]] || mkdir -p "${1%/*}"
  text=${text//@N/${n:-0}}
  printf %s "${text//@R/$rounds}" >"$1"
}

python() {
  printf '%s\n' __pycache__ '.*_cache' '.coverage*' coverage.xml htmlcov report.xml .venv >.gitignore
  put pyproject.toml <<'END'
[project]
name = "sample"
version = "0.1.0"
requires-python = ">=3.9"

[tool.pytest.ini_options]
pythonpath = ["."]
END
  echo '"""A package."""' | tee {sample,tests}/__init__.py >/dev/null
}

python_module() {
  put "sample/part$n.py" <<'END'
"""A part."""


def add(left: int, right: int) -> int:
    """Adds."""
    return left + right
END
  put "tests/test_part$n.py" <<'END'
"""Its test."""

import unittest

from sample.part@N import add


class Adding(unittest.TestCase):
    """Tests add."""

    def test_add(self) -> None:
        """It adds."""
        self.assertTrue(all(add(n, 1) == n + 1 for n in range(@R)))
END
}

javascript() {
  printf '%s\n' node_modules coverage dist out '*.tsbuildinfo' .eslintcache >.gitignore
  put package.json <<'END'
{
  "name": "sample",
  "version": "1.0.0",
  "type": "module",
  "scripts": {
    "test": "jest",
    "lint": "eslint .",
    "check": "eslint . && tsc --noEmit && vitest run --coverage"
  },
  "jest": { "testMatch": ["**/*.jest.cjs"] }
}
END
  echo '{ "compilerOptions": { "outDir": "out", "rootDir": "src", "strict": true, "types": [] }, "include": ["src"] }' |
    put tsconfig.json
  echo 'export default [{ ignores: ["coverage", "dist", "out"] }, { rules: { "no-var": 2 } }];' | put eslint.config.js
  echo 'export default { test: { include: ["**/*.vitest.js"] } };' | put vitest.config.js
  echo '<script type="module" src="/src/part0.ts"></script>' | put index.html
  local packages
  packages=$(dirname "$(command -v jest)")/..
  mkdir -p node_modules/.bin
  ln -s "$packages"/* node_modules
  ln -s "$packages"/.bin/* node_modules/.bin
}

javascript_module() {
  put "src/part$n.ts" <<'END'
export function add(left: number, right: number): number {
  return left + right;
}
END
  put "lib/part$n.cjs" <<'END'
exports.add = (left, right) => left + right;
END
  local work='for (let n = 0; n < @R; n++) if (add(n, 1) !== n + 1) throw new Error("wrong");'
  local load='const { add } = require("../lib/part@N.cjs");'
  echo "$load test('adds', () => { $work });" | put "checks/part$n.jest.cjs"
  echo "$load it('adds', () => { $work });" | put "spec/part$n.cjs"
  echo "$load require('node:test')('adds', () => { $work });" | put "checks/part$n-test.cjs"
  echo "import { test } from 'vitest'; import { add } from '../src/part@N.ts'; test('adds', () => { $work });" |
    put "checks/part$n.vitest.js"
  echo "import { test } from 'bun:test'; import { add } from '../src/part@N.ts'; test('adds', () => { $work });" |
    put "checks/part$n.spec.ts"
}

rust() {
  echo target >.gitignore
  printf '[package]\nname = "sample"\nversion = "0.1.0"\nedition = "2021"\n' | put Cargo.toml
  printf 'fn main() {\n    println!("{}", sample::part0::add(1, 2));\n}\n' | put src/main.rs
  seq -f 'pub mod part%g;' 0 $((modules - 1)) | put src/lib.rs
  cargo generate-lockfile --quiet
}

rust_module() {
  put "src/part$n.rs" <<'END'
/// ```
/// assert_eq!(sample::part@N::add(1, 2), 3);
/// ```
pub fn add(left: u64, right: u64) -> u64 {
    left + right
}

#[test]
fn adds() {
    assert!((0..@R).all(|n| add(n, 1) == n + 1));
}
END
}

go() {
  echo /sample >.gitignore
  printf 'module sample\n\ngo 1.21\n' | put go.mod
  printf 'package main\n\nimport "sample/part0"\n\nfunc main() {\n\tprintln(part0.Add(1, 2))\n}\n' | put main.go
}

go_module() {
  printf 'package part@N\n\n// Add adds.\n//\n//go:noinline\nfunc Add(left, right int) int {\n\treturn left + right\n}\n' | put "part$n/add.go"
  put "part$n/add_test.go" <<'END'
package part@N

import "testing"

func TestAdd(t *testing.T) {
	for n := 0; n < @R; n++ {
		if Add(n, 1) != n+1 {
			t.Fatal(n)
		}
	}
}
END
}

c() {
  printf '%s\n' '*.[oad]' /check build >.gitignore
  put Makefile <<'END'
CFLAGS = -MMD
test: check
	./check
check: src/check.o libparts.a
	$(CC) -o $@ $^
libparts.a: $(patsubst %.c,%.o,$(wildcard src/part*.c))
	$(AR) rcs $@ $^
-include src/*.d
END
  put CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.16)
project(sample C)
file(GLOB parts src/part*.c)
add_library(parts ${parts})
add_executable(check src/check.c)
target_link_libraries(check parts)
enable_testing()
add_test(NAME check COMMAND check)
END
  echo 'int add0(int left, int right);' | put src/parts.h
  printf '#include "parts.h"\nint main(void) { return add0(1, 2) != 3; }\n' | put src/check.c
}

c_module() {
  printf '#include "parts.h"\nint add@N(int left, int right) { return left + right; }\n' | put "src/part$n.c"
}

java() {
  printf '%s\n' out '*.class' >.gitignore
  echo 'class Check { public static void main(String[] a) { System.exit(Part0.add(1, 2) - 3); } }' | put src/Check.java
}

java_module() {
  echo 'class Part@N { static int add(int left, int right) { return left + right; } }' | put "src/Part$n.java"
}

declare -F "${kind}_module" >/dev/null || { sed -n 's/^# Usage/Usage/p' "$0" >&2 && exit 2; }
for ((n = 0; n < modules; n++)); do "${kind}_module"; done
"$kind"
echo '# Plan' | put IMPLEMENTATION_PLAN.md
echo 'started' | tee progress.txt | put logs/iter7.log
