//! Progress on standard error: a live line on a terminal, a periodic table otherwise.

use std::io::{IsTerminal, stderr};
use std::ops::ControlFlow;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use motzkin::Progress;

use super::output::note;
use super::report::{number, optional, percent};
use super::watchdog::Watchdog;

const STEPS: u64 = 1000;

pub struct Monitor {
    watchdog: Watchdog,
    quiet: bool,
    live: Option<ProgressBar>,
    next: Duration,
    rows: usize,
}

impl Monitor {
    pub fn new(quiet: bool, watchdog: Watchdog) -> Self {
        Self { watchdog, quiet, live: None, next: Duration::from_millis(300), rows: 0 }
    }

    pub fn update(&mut self, progress: &Progress) -> ControlFlow<()> {
        if progress.objective.is_some() || progress.nodes > 0 {
            self.watchdog.stand_down();
        }
        if !self.quiet && progress.elapsed >= self.next {
            if stderr().is_terminal() { self.redraw(progress) } else { self.add_row(progress) }
        }
        if self.watchdog.is_interrupted() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn redraw(&mut self, progress: &Progress) {
        let line = self.live.get_or_insert_with(|| ProgressBar::new(STEPS));
        let template = if progress.progress.is_some() {
            "{bar:16} {wide_msg}"
        } else {
            "{spinner} {wide_msg}"
        };
        line.set_style(
            ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_spinner()),
        );
        line.set_position((progress.progress.unwrap_or(0.0) * STEPS as f64) as u64);
        let [seconds, nodes, _, objective, bound, gap, done, left] = columns(progress);
        let outlook =
            progress.progress.map_or_else(String::new, |_| format!("{done}, {left} left  "));
        line.set_message(format!(
            "{outlook}{seconds} s  gap {gap}  best {objective}  bound {bound}  {nodes} nodes"
        ));
        line.tick();
        self.next = progress.elapsed + Duration::from_millis(100);
    }

    fn add_row(&mut self, progress: &Progress) {
        let print = |[seconds, nodes, open, objective, bound, gap, done, left]: [String; 8]| {
            note(&format!(
                "{seconds:>9} {nodes:>12} {open:>9} {objective:>17} {bound:>17} {gap:>9} {done:>5} {left:>8}"
            ));
        };
        if self.rows.is_multiple_of(25) {
            print(
                ["seconds", "nodes", "open", "objective", "bound", "gap", "done", "left"]
                    .map(String::from),
            );
        }
        print(columns(progress));
        self.rows += 1;
        self.next = progress.elapsed
            + (progress.elapsed / 5).clamp(Duration::from_secs(1), Duration::from_secs(60));
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.live.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn roughly(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..100.0 => format!("{} s", seconds.ceil()),
        seconds @ ..6e3 => format!("{:.0} min", seconds / 60.0),
        seconds @ ..2e5 => format!("{:.0} h", seconds / 3600.0),
        seconds @ ..3e7 => format!("{:.0} days", seconds / 86400.0),
        _ => "years".into(),
    }
}

fn columns(progress: &Progress) -> [String; 8] {
    [
        format!("{:.1}", progress.elapsed.as_secs_f64()),
        progress.nodes.to_string(),
        progress.open.to_string(),
        optional(progress.objective, number),
        optional(progress.bound, number),
        optional(progress.gap(), percent),
        progress.progress.map_or_else(|| "?".into(), |done| format!("{}%", (100.0 * done) as u64)),
        progress.remaining.map_or_else(|| "?".into(), roughly),
    ]
}
