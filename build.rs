//! Links the command statically on Linux, since loading shared libraries takes a fifth of an easy solve.
//!
//! Cargo has no stable way to ask for `crt-static` for one target. The library is not affected, and
//! neither is a build that sets its own flags or linker, needs OpenBLAS, or lacks the static libraries.

use std::env::var;
use std::fs;
use std::path::Path;
use std::process::Command;

/// What the standard library links to, and the archive that stands in for each.
const LIBRARIES: [(&str, &str); 3] = [("c", "c"), ("m", "m"), ("gcc_s", "gcc_eh")];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let is_plain = var("TARGET") == var("HOST")
        && var("TARGET").is_ok_and(|target| target.ends_with("-unknown-linux-gnu"))
        && ["CARGO_ENCODED_RUSTFLAGS", "RUSTC_LINKER", "CARGO_FEATURE_SDP"]
            .iter()
            .all(|name| var(name).unwrap_or_default().is_empty());
    for argument in is_plain.then(static_arguments).flatten().unwrap_or_default() {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
}

/// The linker's arguments, if a small program runs when it is linked with them.
fn static_arguments() -> Option<Vec<String>> {
    let folder = var("OUT_DIR").ok()?;
    let within = |name: &str| Path::new(&folder).join(name);
    // The linker finds these scripts before the shared libraries.
    for (name, archive) in LIBRARIES {
        fs::write(within(&format!("lib{name}.so")), format!("INPUT(-l:lib{archive}.a)\n")).ok()?;
    }
    let arguments = [
        &format!("-L{folder}"),
        "-static-pie",
        "-Wl,--start-group,-l:libgcc_eh.a,-l:libgcc.a,-l:libc.a,--end-group",
    ];
    let probe = "fn main() { assert!(std::thread::spawn(|| panic!()).join().is_err()) }";
    fs::write(within("probe.rs"), probe).ok()?;
    let succeeds = |command: &mut Command| {
        command.current_dir(&folder).output().is_ok_and(|output| output.status.success())
    };
    let flags = arguments.map(|argument| format!("-Clink-arg={argument}"));
    (succeeds(Command::new(var("RUSTC").ok()?).arg("probe.rs").args(flags))
        && succeeds(&mut Command::new(within("probe"))))
    .then(|| arguments.map(String::from).to_vec())
}
