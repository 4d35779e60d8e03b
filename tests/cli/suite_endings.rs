//! Passes for test files, where a run fails although each of its tests has passed.

use crate::suites::with_each;
use crate::support::suite::Runner::*;

#[test]
#[ignore = "needs the test runners"]
fn a_file_whose_snapshot_did_not_match_has_failed_although_its_tests_have_not() {
    with_each(&[BabelJest(29), BabelJest(30)], |s| {
        s.test("a", "", "expect.getState().snapshotState.unmatched++").test("b", "", "expect(1).toBe(2)");
        s.change("").runs("a b").exits(1);
        s.test("b", "", "").change("").runs("a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_status_that_is_set_as_the_runner_exits_fails_again() {
    for ending in ["process.exitCode = 1", "process.exit(1)", "throw Error()"] {
        with_each(&[BabelJest(30)], |s| {
            let environment = format!(
                "module.exports = class extends require('jest-environment-node').TestEnvironment {{ async setup() {{
                    this.global.fails = () => process.once('exit', () => {{ {ending} }}) }} }}"
            );
            s.write("env.js", environment).configure("testEnvironment: './env.js', maxWorkers: 1");
            s.test("a", "", "fails()").change("").runs("a b");
            s.runs("a b");
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn a_workers_failed_teardown_fails_the_run_and_leaves_no_pass() {
    with_each(&[VitestFirst(4), VitestThreads, Vitest(5)], |s| {
        let teardown =
            "async teardown() { await new Promise((done) => setTimeout(done, 200)); if (global.leak) throw Error() }";
        s.write(
            "env.mjs",
            format!("export default {{ name: 'it', viteEnvironment: 'ssr', setup: () => ({{ {teardown} }}) }}"),
        );
        s.configure("environment: './env.mjs'").change("").passes("a b");
        s.test("a", "", "global.leak = true").change("").runs("a").exits(1);
        s.call("vitest run a.test", "a").exits(0);
        s.runs("a").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn the_first_vitest_3_keeps_what_passed_beside_a_failure_but_not_a_file_with_a_stray_error() {
    with_each(&[VitestFirst(3)], |s| {
        s.test("b", "", "throw Error()").change("").runs("a b").exits(1);
        s.runs("b").exits(1);
        s.test("a", "", "Promise.reject(Error('stray')); await new Promise((it) => setTimeout(it, 50))");
        s.change("").runs("a b").exits(1);
        s.test("b", "", "").change("").runs("a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_file_whose_tests_are_all_skipped_has_no_pass_if_a_suite_of_it_failed() {
    with_each(&[VitestFirst(3)], |s| {
        s.configure("allowOnly: false").write("c.test.ts", "describe.only('db', () => { test.skip('it', () => {}) })");
        s.test("b", "", "throw Error()").change("").runs("a b").exits(1);
        s.test("b", "", "").change("").runs("b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_failure_in_the_first_round_does_not_cost_the_other_files_their_passes() {
    with_each(&[Vitest(3), Vitest(4), Vitest(5), BabelJest(30)], |s| {
        s.write("note", "1").test("b", "", "fs.readFileSync('note')").change("").passes("a b");
        s.test("a", "", "fs.writeFileSync('note', '2'); expect(1).toBe(2)").test("c", "", "");
        s.change("").runs("a b c").exits(1);
        s.test("a", "", "").change("").passes("a b");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_status_that_one_file_sets_counts_although_the_next_takes_it_back() {
    with_each(&[BabelJest(30)], |s| {
        s.configure("maxWorkers: 1, cache: false").test("b", "", "process.exitCode = 0");
        s.test("a", "", "process.exitCode = 1; /* The longest runs first. */").change("").passes("a b");
        s.call("jest a.test", "a").exits(1);
    });
}
