//! Runs that pass and must run every time. Each says why.

use std::os::unix::net::UnixListener;

use crate::support::{CONFIG, Project, Terminal, serve_http};

#[track_caller]
pub fn refused(p: &Project, before: &str, command: &str, cause: &str) {
    for _ in 0..3 {
        p.sh(&format!("{before}\nralph-cache run -v -- {command}")).exits(0).missed("").warns(cause);
    }
    p.sh(&format!("ralph-cache explain -- {command}")).exits(1).shows(cause);
}

#[test]
fn side_effects() {
    let p = Project::new();
    for (before, command, path) in [
        ("echo 'a  b' >f", "sed -i 's/  / /' f", "f"),
        ("", "sh -c 'echo line >>log'", "log"),
        ("", "sh -c 'echo same >same'", "same"),
        ("touch gone", "rm gone", "gone"),
        ("touch from; rm -f to", "mv from to", "from"),
        ("touch m; chmod 644 m", "chmod 600 m", "m"),
        ("touch -d 2001-01-01 t", "touch t", "t"),
        ("rm -rf dir", "mkdir dir", "dir"),
        ("rm -f link", "ln -s x link", "link"),
        ("", "sh -c 'echo x >>~/log'", &format!("{}/home/log", p.base.display())),
    ] {
        refused(&p, before, command, &format!("it changed {path}"));
    }
    assert_eq!(p.read("log"), "line\n".repeat(3));
}

#[test]
fn a_counter_in_a_build_directory() {
    let p = Project::new();
    p.tool("count", "n=$(cat ../n); echo $((n + 1)) >../n").write("../n", "0");
    refused(&p, "", "count", "and then changed it");
    assert_eq!(p.read("../n"), "3\n");
    for (name, before, body) in [
        ("log", "", "echo x >>../log; wc -l <../log"),
        ("mark", "rm -rf ../state", "mkdir -p ../state; test ! -e ../state/done && touch ../state/done"),
        ("lock", "rm -rf ../lock", "mkdir -m 700 ../lock"),
    ] {
        refused(p.tool(name, body), before, name, "and then changed it");
    }
}

#[test]
fn sockets_outside_the_tree() {
    let (p, port) = (Project::new(), serve_http());
    let fetch = format!("bash -c 'exec 3<>/dev/tcp/127.0.0.1/{port}; echo >&3; cat <&3'");
    refused(&p, "", &fetch, &format!("127.0.0.1:{port}"));
    p.sh(&format!("ralph-cache explain -- {fetch}")).shows("pass --allow-network");
    p.stores(&format!("--allow-network -- {fetch}"));
    let _daemon = UnixListener::bind(p.base.join("daemon.sock")).unwrap();
    refused(p.c_tool("probe"), "", "probe connect ../daemon.sock", "daemon.sock");
    p.stores("probe own-server");
}

#[test]
fn streams_that_cannot_be_fingerprinted() {
    let p = Project::new();
    refused(&p, "test -p fifo || mkfifo fifo; { echo x >fifo & }", "sh -c 'read x <fifo'", "fifo, which is a FIFO");
    refused(&p, "", "cat <(echo x)", "inherited descriptor");
    refused(&p, "echo x >data", "sh -c 'cat <&7' 7<data", "inherited descriptor 7");
    refused(&p, "", "sh -c 'echo x >&7' 7>>../log", "inherited descriptor 7");
    p.stores("true 7<data");
    for source in ["</dev/tty", ""] {
        let script = format!("ralph-cache run -- sh -c 'echo ask; read x {source}'");
        Terminal::start(p.command(&script)).expect("ask").press("y\n").expect("it used the terminal");
    }
}

#[test]
fn the_state_of_the_machine() {
    let p = Project::new();
    refused(&p, "", "cat /proc/uptime", "/proc/uptime");
    refused(&p, "", "grep -c Mem /proc/meminfo", "/proc/meminfo");
    p.stores("sh -c '! test -e /sys/class/net/none0 && ! test -e /proc/sys/none'");
    p.sh("ralph-cache explain --inputs -- sh -c '! test -e /sys/class/net/none0 && ! test -e /proc/sys/none'")
        .shows("/sys/class/net/none0");
    refused(&p, "", "test -e /proc/sys/kernel/hostname", "/proc/sys/kernel/hostname");
    refused(&p, "", "cat /proc/1/stat", "/proc/1/stat");
    refused(&p, "", &format!("sh -c 'kill -0 {}'", std::process::id()), "which it had not started");
    refused(p.c_tool("probe"), "", "probe shmget", "the system call shmget");
    p.stores("sh -c 'head -c 0 /dev/urandom; grep -c ^Name /proc/self/status; nproc'");
}

#[test]
fn llm_and_non_cacheable_tools_at_any_depth() {
    let p = Project::new();
    p.write(CONFIG, "non_cacheable_tools: [deploy_now]").tool("claude", "").tool("deploy", "");
    p.script("a.sh", "./b.sh")
        .script("b.sh", "timeout 9 claude -p x")
        .script("c.sh", "deploy now")
        .script("d.sh", "deploy later");
    refused(&p, "", "./a.sh", "it started the LLM tool claude");
    refused(&p, "", "./c.sh", "'deploy_now', which is in non_cacheable_tools");
    p.stores("./d.sh");
}

#[test]
fn an_entry_larger_than_the_store() {
    refused(Project::new().write(CONFIG, "max_size_mb: 0.2"), "", "seq 100000", "larger than the store");
}
