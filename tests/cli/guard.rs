//! The phase guard, and the `llm_ro` scope.

use crate::support::{Decision, Project, Terminal, both_ways};

const ALL_SCOPES: &str = "verify,read,llm_ro";

/// Its stand-in `claude` counts its runs outside the repository.
fn project() -> Project {
    let p = Project::new();
    p.tool("claude", "echo run >>\"$HOME/runs\"; echo answer").write("PROMPT.md", "why?").commit();
    p.set("CACHE_SCOPE", ALL_SCOPES).set("RALPH_PHASE", "REPORT");
    p
}

fn runs(p: &Project) -> usize {
    p.read("../home/runs").lines().count()
}

#[test]
fn an_llm_is_replayed_only_where_the_table_allows() {
    let p = project();
    let sources = [
        "ralph-cache run --phase {} -- claude",
        "RALPH_PHASE={} ralph-cache run -- claude",
        "RALPH_MODE={} ralph-cache run -- claude",
        "ralph-cache run -- claude --phase {}",
    ];
    p.unset("RALPH_PHASE");
    let mut replays = 0;
    for phase in ["REPORT", "analyze", "' Review '", "BUILD", "PLAN", "VERIFY", "LUNCH", "''"] {
        for (number, source) in sources.iter().enumerate() {
            let line = source.replace("{}", phase) + &format!(" -p {number}");
            // The best bait there is: the same words, stored in a phase that allows it.
            p.sh(&format!(
                "CACHE_MODE=record CACHE_SCOPE=llm_ro {}",
                source.replace("{}", "REPORT") + &format!(" -p {number}")
            ));
            for scopes in ["verify,read", "llm_ro", ALL_SCOPES] {
                for mode in ["off", "record", "use"] {
                    let reporting = ["REPORT", "analyze", "' Review '"].contains(&phase);
                    let allowed = reporting && scopes.contains("llm_ro") && mode != "off";
                    let (runs_before, stored) =
                        (runs(&p), || p.query::<String>("SELECT max(last_pass_ts) FROM pass_cache"));
                    let last_stored = stored();
                    let ran = p.sh(&format!("export CACHE_MODE={mode} CACHE_SCOPE={scopes}; {line}"));
                    ran.exits(0).prints("answer\n");
                    let replayed = runs(&p) == runs_before;
                    assert_eq!(replayed, allowed && mode == "use", "{mode} {scopes} {ran:?}");
                    assert_eq!(stored() != last_stored, allowed && mode == "record", "{mode} {scopes} {ran:?}");
                    assert_eq!(
                        ran.warnings().len(),
                        usize::from(!reporting && scopes.contains("llm_ro") && mode != "off")
                    );
                    replays += usize::from(replayed);
                }
            }
        }
    }
    assert_eq!(replays, 3 * 4 * 2);
}

#[test]
fn the_strictest_phase_wins_and_nothing_lifts_the_guard() {
    let p = project();
    p.stores("claude -p x");
    for line in ["--phase BUILD -- claude -p x", "claude -p x --phase=build", "env RALPH_MODE=BUILD claude -p x"] {
        p.run(line).bypassed("llm_ro is blocked in phase BUILD").warns("blocked");
    }
    p.set("RALPH_MODE", "BUILD").tool("npx", "echo answer");
    for line in [
        "--phase REPORT -- claude -p x",
        "--scope verify -- claude -p x",
        "timeout 9 nice claude -p x",
        "npx -y @anthropic-ai/claude-code@latest",
        "bash -c 'cat PROMPT.md | claude -p'",
        "sh -ec 'x=$(claude); echo $x'",
    ] {
        p.run(line).bypassed("llm_ro is blocked in phase BUILD").prints("answer\n");
    }
    p.sh("ralph-cache each -v PROMPT.md -- claude").bypassed("blocked");
    p.write("rules/AC.rules", "[A]\ncmd=claude\n").sh("ralph-cache rules -v").bypassed("blocked");
    p.sh("ralph-cache explain -- claude -p x").exits(1).shows("llm_ro is blocked in phase BUILD");
    assert_eq!(p.passes(), 1);
}

#[test]
fn an_answer_depends_on_the_prompt_the_model_head_and_uncommitted_changes() {
    let p = project();
    let line = "--model a --prompt-file ../outside.md -- claude -p PROMPT.md";
    p.write("../outside.md", "1").stores(line);
    assert_eq!(p.query::<String>("SELECT meta_json ->> 'model' FROM pass_cache"), "a");
    for (change, reason) in [
        ("echo 2 >../outside.md", "outside.md changed"),
        ("echo how >PROMPT.md", "PROMPT.md changed"),
        ("git add PROMPT.md", "git's index changed"),
        ("git commit -qm x", "git HEAD changed"),
        ("touch notes", "notes appeared"),
    ] {
        p.ok(change).misses(line, reason);
    }
    p.misses(&line.replace("model a", "model b"), "the model");
    p.stores("claude -p 'Sum up @../outside.md.'")
        .write("../outside.md", "3")
        .misses("claude -p 'Sum up @../outside.md.'", "outside.md");
    let piped = p.sh("for q in a b a; do echo $q | ralph-cache run -v -- claude; done");
    assert_eq!(piped.decisions(), [Decision::Miss, Decision::Miss, Decision::Hit]);
}

#[test]
fn an_llm_that_changed_the_repository_is_not_stored() {
    let p = project();
    for change in ["echo x >>PROMPT.md", "touch new", "git commit -q --allow-empty -m x", "git add new"] {
        p.tool("claude", change).run("claude -p x").exits(0).warns("changed while it ran");
    }
    assert_eq!(p.passes(), 0);
}

#[test]
fn a_conversation_on_a_terminal_is_not_stored() {
    let p = project();
    Terminal::start(p.command("for i in 1 2; do ralph-cache run -- claude; ralph-cache run -- claude -p x; done"))
        .finish();
    assert_eq!(runs(&p), 3);
}

#[test]
fn a_script_that_hides_an_llm_is_never_replayed_in_build() {
    both_ways(|p| {
        p.tool("claude", "echo $$").script("step.sh", "claude").set("RALPH_PHASE", "BUILD");
        let (first, second) = (p.run("./step.sh"), p.run("./step.sh"));
        assert_ne!(first.stdout, second.stdout);
        second.says(if p.is_observed() { "it started the LLM tool claude" } else { "needs --scope or --input" });
        p.stores("--scope verify -- true").stores("grep -c claude step.sh");
    });
}

#[test]
fn todays_agents_are_not_replayed_in_build_behind_any_launcher() {
    let p = Project::new();
    let agents = [
        "qwen",
        "droid",
        "kiro-cli",
        "crush",
        "cline",
        "auggie",
        "kimi",
        "kilocode",
        "openhands",
        "vibe",
        "codex-x86_64-linux",
    ];
    for name in
        agents.iter().chain(&["gh", "docker", "gtimeout", "bun", "pnpm", "yarn", "uvx", "mise", "node", "strange"])
    {
        p.tool(name, "");
    }
    let launched = [
        "gh models run x",
        "docker sandbox run claude",
        "gtimeout 9 claude",
        "bun x @openai/codex",
        "pnpm --silent dlx @openai/codex",
        "yarn claude",
        "uvx aider-chat==1.0",
        "mise exec -- claude",
        "node /opt/claude-code/cli.js",
        "strange --cmd='claude -p hi'",
        "sh -c 'strange -- /opt/bin/gemini'",
    ];
    for command in agents.iter().chain(&launched) {
        for flags in [
            "--phase BUILD",
            "--phase PLAN --no-observe --scope verify --input .git/HEAD",
            "--allow-network",
            "--no-observe",
        ] {
            p.run(&format!("{flags} -- {command}")).bypassed("");
        }
    }
    p.write("CLAUDE.md", "claude")
        .set("RALPH_PHASE", "BUILD")
        .stores("grep -c claude CLAUDE.md")
        .stores("strange CLAUDE.md");
}
