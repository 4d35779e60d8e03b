/* Moves the code and the tables that no hit uses out of the way, so that a hit maps few pages.
   Rust's sections carry the name of their crate. A pattern that matches nothing costs only speed. */
SECTIONS {
  .rodata.cold : { *libring*:*(.rodata .rodata.*) *libc.a:C-*.o(.rodata) *(.rodata*icu_* .rodata*regex_*) }
} INSERT AFTER .rodata;
SECTIONS {
  .text.cold : {
    /* The remote */
    *libring*:*(.text .text.*)
    *(.text*rustls* .text*4ring* .text*webpki* .text*redis* .text*ureq* .text*rusty_s3* .text*4http* .text*3url*)
    *(.text*idna* .text*icu_* .text*combine* .text*miniz_oxide* .text*4jiff*)
    /* Flags, YAML, JSON and progress bars */
    *(.text*clap_* .text*saphyr* .text*granit* .text*annotate_snippets* .text*serde_json* .text*indicatif*)
    /* Walks, and the regular expressions behind them */
    *(.text*6ignore* .text*globset* .text*regex_* .text*aho_corasick* .text*walkdir*)
    /* Backtraces */
    *(.text*gimli* .text*addr2line* .text*rustc_demangle* .text*backtrace_rs*)
    /* Hashing files */
    *libblake3*:*(.text .text.*) *(.text*blake3*)
    /* The tracer */
    *(.text*ralph_cache7observe*)
  }
} INSERT AFTER .text;
