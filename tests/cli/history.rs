//! `stats` and `log`

use crate::support::{CONFIG, Project, Terminal};

fn project() -> Project {
    let p = Project::new();
    p.tool("check", "cat PLAN.md; sleep 0.02");
    for step in ["1", "2", "3"] {
        p.write("PLAN.md", step).stores("check");
    }
    p.ok("ralph-cache run --agent ann -- cat PLAN.md; ralph-cache run -- git add PLAN.md; ! ralph-cache run -- false");
    p
}

#[test]
fn stats_count_by_tool_scope_and_agent_and_name_the_causes() {
    let p = project();
    let stats = p.json("stats --json");
    assert_eq!(["hits", "misses", "bypasses", "entries"].map(|count| stats[count].as_u64().unwrap()), [3, 5, 1, 4]);
    assert_eq!(
        (&stats["by_tool"]["check"]["hit_rate"], &stats["by_scope"]["read"]["misses"]),
        (&0.5.into(), &1.into())
    );
    assert_eq!(stats["by_agent"]["ann"]["misses"], 1);
    let saved: i64 = p.query("SELECT sum(last_duration_ms) FROM pass_cache WHERE tool_name = 'check'");
    let ran = p.sh("ralph-cache stats");
    assert!(ran.text().starts_with("Cache Statistics:\n  Hits: 3\n  Misses: 5\n  Time Saved: "), "{ran:?}");
    ran.shows(&format!("({saved}ms)")).shows("PLAN.md caused 2 misses of check").shows("the miss is right").shows("▄");
    assert_eq!(p.json("stats --json --since 0s")["hits"], 0);
    assert_eq!(p.json("stats --json --since 1h")["hits"], 3);
    p.ok("ralph-cache run -- touch x").sh("ralph-cache stats").shows("1 run of touch, because");
}

#[test]
fn log_shows_decisions_and_failures() {
    let p = project();
    let decisions: Vec<_> =
        p.json("log --json -n 4").as_array().unwrap().iter().map(|line| line["decision"].clone()).collect();
    assert_eq!(decisions, ["hit", "miss", "bypass", "miss"]);
    p.sh("ralph-cache log").shows("MISS    check  (PLAN.md changed)");
    assert!(p.sh("ralph-cache log --failures").text().ends_with("  false  (exit status 1)\n"));
}

#[test]
fn no_count_is_lost_when_old_decisions_are_folded() {
    let p = Project::new();
    p.write(CONFIG, "max_size_mb: 0.2").ok("for i in $(seq 600); do ralph-cache run -- true; done");
    assert_eq!(p.json("stats --json")["hits"], 599);
    assert!(p.json("log --json -n 1000").as_array().unwrap().len() < 400);
}

#[test]
fn colour_follows_the_terminal_and_no_color() {
    let p = project();
    let is_coloured = |script| Terminal::start(p.command(script)).finish().contains('\x1b');
    assert_eq!(
        ["ralph-cache log", "NO_COLOR=1 ralph-cache log", "ralph-cache log | cat"].map(is_coloured),
        [true, false, false]
    );
}
