//! Random trees, commands and edits. After every step, wrapped must equal bare, and `explain` must
//! have predicted the decision. `DIFFERENTIAL_STEPS` and `DIFFERENTIAL_SEED` make other runs.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::{env, io};

use fastrand::Rng;

use crate::support::{Decision, Project, Ran};

const FILES: [&str; 8] = ["a", "b", "c", "l", "d/a", "d/b", "d/e/a", "m/a"];
const PLACES: [&str; 11] = ["a", "b", "c", "l", "d/a", "d/b", "d/e/a", "m/a", "d", "d/e", "m"];
const WORDS: [&str; 4] = ["true\n", "echo\n", "exit\n", "! id\n"];
/// `F` stands for a file, and `P` for any path.
const COMMANDS: [&str; 20] = [
    "cat F",
    "wc -c F",
    "ls -R P",
    "ls -lL --full-time P",
    "stat -c %F:%a:%s P",
    "find P -type f",
    "find -L d -size +5c",
    "grep -Rc e d",
    "grep -L true F",
    "git log --format=%s -3",
    "git status --short",
    "git diff --stat",
    "sh F",
    "sh -c test -x P && echo x; test -s P && echo s; test -d P || echo f",
    "sh -c echo d/* [a-m]",
    "sh -c cat F F 2>/dev/null | cksum",
    "sh -c cd P 2>/dev/null && ls || readlink P || true",
    "bash -c if [ F -nt F ]; then echo newer; fi",
    "sh -c cmp -s F F; echo $?",
    "sh -c t=$(mktemp); cat F >$t 2>&1; sort $t; rm $t",
];
const STEPS_PER_TREE: u64 = 100;

fn pick<'a>(random: &mut Rng, items: &[&'a str]) -> &'a str {
    items[random.usize(..items.len())]
}

fn command(random: &mut Rng) -> Vec<String> {
    let template = pick(random, &COMMANDS);
    let words = template.split(' ').map(|word| match word {
        "F" => pick(random, &FILES),
        "P" => pick(random, &PLACES),
        _ => word,
    });
    let words: Vec<String> = words.map(Into::into).collect();
    match words[0].ends_with("sh") && words[1] == "-c" {
        true => vec![words[0].clone(), "-c".into(), words[2..].join(" ")],
        false => words,
    }
}

/// An edit that the tree does not allow just fails.
fn edit(p: &Project, random: &mut Rng) -> io::Result<()> {
    let (file, place, word) = (p.path(pick(random, &FILES)), p.path(pick(random, &PLACES)), pick(random, &WORDS));
    let remove = |path| fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
    match random.u8(..14) {
        0..4 => fs::create_dir_all(file.parent().unwrap()).and_then(|()| fs::write(&file, word)),
        4 => fs::write(&file, fs::read_to_string(&file)? + word),
        5 | 6 => {
            let (was, text) = (fs::metadata(&file)?, fs::read_to_string(&file)?);
            fs::write(&file, word.to_owned() + text.get(word.len()..).unwrap_or_default())?;
            File::open(&file)?.set_modified(was.modified()?)
        }
        7 => remove(&place),
        8 => fs::rename(&place, p.path(pick(random, &PLACES))),
        9 => fs::set_permissions(&file, Permissions::from_mode(fs::metadata(&file)?.permissions().mode() ^ 0o011)),
        10 => fs::remove_file(&file).and_then(|()| fs::create_dir(&file)),
        11 | 12 => {
            let link = p.path(pick(random, &["l", "m", "d/b"]));
            let _ = fs::remove_file(&link).or_else(|_| fs::remove_dir(&link));
            symlink(pick(random, &["a", "b", "d", "d/e", "e", "d/a"]), link)
        }
        _ => {
            p.command("git add -A; git commit -q --allow-empty -m \"$(git rev-list --count HEAD)\"").output().map(drop)
        }
    }
}

/// Returns the number of hits.
fn one_tree(seed: u64) -> u64 {
    let mut random = Rng::with_seed(seed);
    let p = if seed % 4 == 3 { Project::unobserved() } else { Project::new() };
    for file in ["a", "b", "c", "d/a", "d/e/a"] {
        p.write(file, pick(&mut random, &WORDS));
    }
    p.commit().ok("ralph-cache run -- true");
    // Without observation, only the tools whose inputs are inferred promise to see a change of time.
    let commands =
        std::iter::repeat_with(|| command(&mut random)).filter(|words| p.is_observed() || words[0] != "bash");
    let commands: Vec<_> = commands.take(6).collect();
    let mut hits = 0;
    for step in 0..STEPS_PER_TREE {
        if random.bool() {
            let _ = edit(&p, &mut random);
        }
        let words = &commands[random.usize(..commands.len())];
        let label = format!("DIFFERENTIAL_SEED={seed}, step {step}: {words:?}");
        let call = |program: &str, first: &[&str], rest: &[String]| {
            Ran::new(&label, p.program(program).args(first).args(rest).output().unwrap())
        };
        let explained = call("ralph-cache", &["explain", "--"], words);
        let wrapped = call("ralph-cache", &["run", "-v", "--"], words);
        wrapped.behaves_as(&call(&words[0], &[], &words[1..]));
        let hit = wrapped.decisions() == [Decision::Hit];
        assert_eq!(explained.code == 0, hit, "{explained:?}{wrapped:?}");
        hits += u64::from(hit);
    }
    hits
}

#[test]
fn wrapped_equals_bare() {
    let setting = |name, default| env::var(name).map_or(default, |value| value.parse().unwrap());
    let (first, steps): (u64, u64) = (setting("DIFFERENTIAL_SEED", 0), setting("DIFFERENTIAL_STEPS", 1200));
    let hits: u64 = (first..first + steps.div_ceil(STEPS_PER_TREE)).map(one_tree).sum();
    println!("{hits} hits in {steps} steps");
    assert!(hits > steps / 8, "only {hits} hits in {steps} steps");
}
