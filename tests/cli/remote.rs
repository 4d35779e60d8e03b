//! Sharing through Redis and S3.

use rustix::process::Signal;

use crate::support::Decision::Hit;
use crate::support::server::{PASSWORD, Server, Service};
use crate::support::{CONFIG, Project, Ran, signal};

/// A scenario gets a first checkout, a clone at another depth with another home, and the server.
fn on_both_services(scenario: impl Fn(&Project, &Project, &Server)) {
    for service in [Service::Redis, Service::S3] {
        println!("{service:?}");
        let p = Project::new();
        let server = Server::start(service, &p);
        p.write("a.sh", "#!/bin/sh\necho \"$1\"\n").write("a.md", "# Title\n").commit();
        p.ok("git clone -q . ../far/away/clone; mkdir ../other-home");
        scenario(&p, p.at("far/away/clone").set("HOME", p.base.join("other-home")), &server);
    }
}

#[test]
#[ignore = "needs redis-server, s3s-fs, shellcheck and markdownlint"]
fn a_pass_serves_a_second_clone_only_where_it_holds() {
    on_both_services(|p, clone, _| {
        p.needs("shellcheck markdownlint");
        for (command, file, config, content) in [
            ("shellcheck a.sh", "a.sh", ".shellcheckrc", "enable=all"),
            ("markdownlint a.md", "a.md", ".markdownlintrc", "{}"),
        ] {
            p.run(command).exits(0).calm();
            clone.sh(&format!("ralph-cache explain -- {command}")).exits(0).shows("the remote pass").shows("answers");
            clone.run(command).hit().says("source=remote").calm();
            assert!(!clone.run(command).hit().stderr.contains("remote"));
            assert_eq!(clone.json("stats --json")["remote_hits"], 1);
            let passed = "SELECT unixepoch(max(last_pass_ts)) FROM pass_cache";
            assert_eq!(clone.query::<i64>(passed), p.query::<i64>(passed));

            clone.ok("ralph-cache clear").write(&format!("../{config}"), content).misses(command, config);
            clone
                .ok(&format!("ralph-cache clear; rm ../{config}; echo >>{file}"))
                .misses(command, &format!("{file} changed"));
            clone.ok("ralph-cache clear; git checkout -q .").run(command).hit();
            clone.ok("ralph-cache clear");
        }
        p.ok("ralph-cache run -- pwd");
        clone.misses("pwd", "another project root").shows("clone");
    });
}

#[test]
#[ignore = "needs redis-server and s3s-fs"]
fn an_entry_that_does_not_verify_is_a_miss_with_a_warning() {
    on_both_services(|p, clone, server| {
        let rejected = || {
            clone
                .ok("ralph-cache clear")
                .run("echo one")
                .missed("")
                .prints("one\n")
                .warns("does not verify")
                .exits(0)
                .code
        };
        p.ok("ralph-cache run -- echo one");
        let name = server.names().remove(0);
        let mut altered = server.get(&name);
        altered[40] ^= 1;
        p.ok("ralph-cache run -- echo two");
        let of_another_key = server.get(server.names().iter().find(|other| **other != name).unwrap());
        for blob in [altered, of_another_key, vec![1; 5], vec![1; 6 << 20]] {
            server.put(&name, &blob);
            rejected();
        }
        clone.ok("ralph-cache clear").run("echo one").hit();
        clone.set("RALPH_CACHE_REMOTE_KEY", "another");
        rejected();
        clone.unset("RALPH_CACHE_REMOTE_KEY").run("echo two").missed("").warns("RALPH_CACHE_REMOTE_KEY is not set");
    });
}

#[test]
#[ignore = "needs redis-server and s3s-fs"]
fn uploads_hold_no_secret_and_happen_only_where_allowed() {
    on_both_services(|p, _, server| {
        p.ok("RALPH_CACHE_REMOTE_MODE=read ralph-cache run -- true");
        p.tool("claude", "").set("RALPH_PHASE", "REPORT").set("CACHE_SCOPE", "verify,llm_ro").stores("claude");
        assert!(server.names().is_empty());
        p.write(CONFIG, "max_cache_age_hours: 2")
            .set("TOKEN", "token-secret")
            .ok("RALPH_CACHE_REMOTE_LLM=1 ralph-cache run -- claude -p x; ralph-cache run -- echo");
        assert_eq!(server.names().len(), 2);
        for name in server.names() {
            let plain = miniz_oxide::inflate::decompress_to_vec(&server.get(&name)[32..]).unwrap();
            assert!(!["secret", PASSWORD].iter().any(|secret| String::from_utf8_lossy(&plain).contains(secret)));
            if server.service == Service::Redis {
                assert!((7000..=7200).contains(&server.redis::<i64>(redis::cmd("TTL").arg(name))));
            }
        }
        let wrong = format!(
            "RALPH_CACHE_REMOTE=${{RALPH_CACHE_REMOTE/{PASSWORD}/x{PASSWORD}}} AWS_SECRET_ACCESS_KEY=x{PASSWORD}"
        );
        let ran =
            p.sh(&format!("export {wrong}; ralph-cache run -- echo 2; ralph-cache explain -- echo 3; ralph-cache log"));
        assert!(!(ran.warns("failed").text() + &ran.stderr).contains(PASSWORD), "{ran:?}");
    });
}

#[test]
#[ignore = "needs redis-server and s3s-fs"]
fn a_failure_withdraws_the_pass_from_the_remote() {
    on_both_services(|p, clone, _| {
        p.tool("flaky", "test -z \"$SSH_TTY\"").stores("flaky");
        clone.set("SSH_TTY", "x").run("flaky").hit();
        clone.sh("RALPH_CACHE_REMOTE_MODE=read ralph-cache run --force-fresh -- flaky").exits(1);
        clone.run("flaky").exits(1);
        p.set("SSH_TTY", "x").run("--force-fresh -- flaky").exits(1);
        clone.ok("ralph-cache clear").run("flaky").exits(1);
    });
}

#[test]
#[ignore = "needs redis-server and s3s-fs"]
fn a_frozen_or_stopped_server_costs_one_warning_and_changes_no_result() {
    for fault in [Signal::STOP, Signal::KILL] {
        on_both_services(|p, _, server| {
            p.stores("echo before").unset("RALPH_CACHE_REMOTE_TIMEOUT");
            signal(server.child.id(), fault);
            p.run("echo before").hit().calm();
            let ran = p.sh("for i in 1 2 3 1; do ralph-cache run -v -- echo $i; done; ralph-cache run -- false");
            assert_eq!(ran.exits(1).prints("1\n2\n3\n1\n").warns("left alone for a minute").count(Hit), 1);
            p.sh("ralph-cache explain -- echo 4").shows("failed: ");
        });
    }
}

#[test]
#[ignore = "needs redis-server and s3s-fs"]
fn concurrent_writers_leave_a_whole_entry_and_a_batch_uses_one_connection() {
    on_both_services(|p, clone, server| {
        let writers: Vec<_> = (0..8)
            .map(|n| {
                p.ok(&format!("git clone -q . ../w{n}; seq {n} 9999 >../w{n}/f"))
                    .at(&format!("w{n}"))
                    .spawn("ralph-cache run -- grep . f")
            })
            .collect();
        assert!(writers.into_iter().all(|writer| Ran::wait(writer).calm().code == 0));
        let ran =
            clone.sh("for n in $(seq 0 7); do seq $n 9999 >f; ralph-cache run -v -- grep . f | cmp - f || exit; done");
        assert!(ran.exits(0).calm().count(Hit) > 0);
        if server.service == Service::Redis {
            let connections = || {
                server
                    .redis::<redis::InfoDict>(redis::cmd("INFO").arg("stats"))
                    .get::<u64>("total_connections_received")
                    .unwrap()
            };
            let before = connections();
            p.ok("touch 1 2 3 4 5 6; ralph-cache each -j 3 '[1-6]' -- test -e");
            assert_eq!(connections() - before, 2, "one is this test's own");
        }
    });
}

#[test]
fn the_config_cannot_name_a_remote() {
    let p = Project::new();
    p.write(CONFIG, "remote: redis://localhost").run("true").warns("unknown key 'remote'");
    assert!(p.json("explain --json -- true")["remote"].is_null());
}
