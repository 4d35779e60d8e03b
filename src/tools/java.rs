//! Java.

use super::args::Args;
use super::tool::Trait::*;
use super::tool::{StateDir, Tool, Walk, Words};
use crate::base::text;

/// Each JVM keeps its counters for `jps` there.
const NOISE: Words = &["hsperfdata_*"];

/// It asks whether the machine has IPv6.
const PROBES: Words = &["/proc/net/if_inet6", "/proc/net/ipv6_route"];

pub const TOOLS: &[Tool] = &[
    Tool::named(&["javac"])
        .is(&[IgnoresStdin, UpdatesProducts, MindsTimes, Verifies])
        .sources(&["java", "class", "jar"])
        .walks(Walk::Stats(u32::MAX))
        .noise(NOISE)
        .probes(PROBES)
        .produces(),
    Tool::named(&["java"]).noise(NOISE).probes(PROBES),
    Tool::named(&["mvn", "mvnw"])
        .is(&[IgnoresStdin, HasSubcommands, UpdatesProducts, MeasuresTerminal])
        .when(&[(Verifies, |args| args.has(&["test", "verify", "compile"]) && !args.has(&["install", "deploy"]))])
        .helped_by(|_, _| true)
        // The JVM that runs the tests has `ps` see to it that Maven is still there.
        .probes(&["/proc"])
        .sources(&["java", "class", "jar"])
        .walks(Walk::Stats(u32::MAX))
        .state_in(&StateDir {
            marker: "maven-status",
            companion: None,
            usual: Some(("target", "pom.xml")),
            source_marker: None,
            variable: None,
        })
        .noise(&["jansi-*", "libjansi*"]),
    Tool::named(&["gradle", "gradlew", "mvnd"]).is(&[HasSubcommands, KeepsDaemon]).helped_by(|_, _| true),
];

/// A build tool's script becomes a JVM, which is known by its main class or its jar.
pub fn build_tool(jvm: Args) -> Option<&'static str> {
    let has = |part: &str| jvm.0.iter().any(|word| text::contains(word, part));
    let signs = [("classworlds.launcher.Launcher", "mvn"), ("org.gradle.appname", "gradle")];
    signs.into_iter().find(|(sign, _)| has(sign)).map(|(_, name)| name)
}
