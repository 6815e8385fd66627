//! AMPL's solver protocol: its options, its first point and its `.sol` file.

use crate::support::Desk;
use crate::writers::nl_header;

/// Maximise x² for −3 ≤ x ≤ 2, with this segment for a first point.
fn desk(first_point: &str) -> Desk {
    let desk = Desk::new();
    desk.write(
        "stub.nl",
        format!("{}O0 1\no5\nv0\nn2\n{first_point}b\n0 -3 2\n", nl_header(1, 0, 0)),
    );
    desk
}

#[track_caller]
fn assert_reply(desk: &Desk, options: &str, parts: &[&str]) {
    assert_eq!(desk.run(&format!("stub.nl -AMPL {options}")).code, 0);
    let reply = desk.read("stub.sol");
    parts
        .iter()
        .for_each(|part| assert!(reply.contains(part), "{options}: no {part:?} in {reply}"));
}

#[test]
fn the_ampl_protocol_answers_in_a_solution_file() {
    let desk = desk("");
    assert!(desk.run("-v").out.contains(env!("CARGO_PKG_VERSION")));
    let mut command = desk.command("stub -AMPL threads=1");
    let output =
        command.env("motzkin_options", "branching=\"edge\" time_limit 60").output().unwrap();
    let reply = desk.read("stub.sol");
    let (head, bound) = reply.rsplit_once("\nbestbound\n0 ").unwrap();
    assert!(
        output.status.success()
            && head.contains("\n0\n0\n1\n1\n-3.0\nobjno 0 0\nsuffix 6 1 10 0 0\n"),
        "{reply}"
    );
    assert!((9.0..9.0001).contains(&bound.trim().parse::<f64>().unwrap()));
    assert_reply(&desk, "colour=red", &["unknown option", "objno 0 500\n"]);
    assert!(desk.run("completions bash").out.contains("--relaxation"));
}

#[test]
fn the_options_that_callers_pass_are_taken() {
    let desk = desk("");
    for options in [
        "outlev=1 wantsol=1 timelim=60 version",
        "lim:time = 60 mipgap 1e-4 node_limit=1e6 threads=2.0 seed=1e3 outlev=0 bestbound=1",
    ] {
        assert_reply(&desk, options, &["optimal solution", "objno 0 0\n"]);
    }
    assert!(desk.run("stub -AMPL outlev=2").err.contains("variable"));
    assert_reply(&desk, "nodelim=2.5", &["whole number", "objno 0 500\n"]);
}

#[test]
fn a_limit_says_whether_there_is_a_point_and_the_first_point_is_one() {
    assert_reply(
        &desk("x1\n0 1.5\n"),
        "timelim=0",
        &["time limit, feasible solution", "\n1\n1\n1.5\nobjno 0 402\n"],
    );
    // Only a search finds a point with x · sin(x) = 40.
    let desk = Desk::new();
    let body = "C0\no2\nv0\no41\nv0\nO0 0\nv0\nr\n4 40\nb\n0 0 100\n";
    desk.write("stub.nl", nl_header(1, 1, 0) + body);
    assert_reply(&desk, "timelim=0", &["time limit, no solution", "\n1\n0\nobjno 0 472\n"]);
    desk.write("stub.nl", nl_header(1, 1, 0) + &body.replace("4 40", "4 400"));
    assert_reply(&desk, "", &["infeasible problem", "objno 0 200\n"]);
}

#[test]
fn a_refusal_is_a_sentence_without_the_temporary_file() {
    let desk = Desk::new();
    desk.write("stub.nl", nl_header(1, 0, 0) + "O0 0\no48\nv0\nn1\nb\n3\n");
    assert_reply(&desk, "", &[concat!(env!("CARGO_PKG_VERSION"), ": atan2"), "objno 0 500\n"]);
}
