//! The `tracing-subscriber` layer that writes a search log.

use std::cell::Cell;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use serde_json::json;
use tracing::subscriber::NoSubscriber;
use tracing::{Dispatch, Metadata, Subscriber};
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::{LookupSpan, Registry};

use super::FORMAT;
use super::line::{Event, Line};
use super::sink::Sink;
use crate::error::{Error, Result};
use crate::search::events::{REGIONS, TARGET};

/// The most points kept of the global bound's history.
const HISTORY: usize = 1000;

/// A search log in JSON Lines, written as the search goes. It holds the first solve that it sees.
#[derive(Clone)]
pub struct Log {
    path: PathBuf,
    /// The same, whatever becomes of the working directory.
    place: PathBuf,
    title: Option<String>,
    has_regions: bool,
    state: Arc<Mutex<State>>,
}

struct State {
    sink: Sink,
    solve: u64,
    /// Times and bounds, at least `spacing` apart except for the last.
    history: Vec<(f64, f64)>,
    spacing: f64,
}

impl Log {
    /// Starts a log in this file. If its name ends in `.gz`, it is compressed.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        // While there is only one subscriber, `tracing` asks the thread that first meets an event
        // whether anyone wants it, and remembers a no. That thread may belong to a solve without a log.
        static SECOND: OnceLock<Dispatch> = OnceLock::new();
        SECOND.get_or_init(|| Dispatch::new(NoSubscriber::new()));

        let path = path.as_ref();
        let file = File::create(path).map_err(|cause| {
            Error::system(format!("cannot write the log: {cause}")).in_file(path)
        })?;
        let sink = Sink::new(
            file,
            path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gz")),
        );
        let state =
            Arc::new(Mutex::new(State { sink, solve: 0, history: Vec::new(), spacing: 0.0 }));
        let place = std::path::absolute(path).unwrap_or_else(|_| path.into());
        Ok(Self { path: path.into(), place, title: None, has_regions: false, state })
    }

    /// Names the search in reports.
    pub fn with_title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Whether each node also gets what it takes to rebuild its vertex matrix. On a triangle it always does.
    pub fn with_vertices(self, has_regions: bool) -> Self {
        Self { has_regions, ..self }
    }

    /// The layer, for a subscriber of your own. A solve reports to the subscriber of the thread that starts it.
    pub fn layer<S: Subscriber + for<'a> LookupSpan<'a>>(&self) -> impl Layer<S> + use<S> {
        let has_regions = self.has_regions;
        let wants = move |metadata: &Metadata<'_>| {
            metadata.target() == TARGET || (has_regions && metadata.target() == REGIONS)
        };
        Writer(self.clone()).with_filter(filter_fn(wants))
    }

    /// Runs a solve on this thread with this log as its only subscriber.
    pub fn record<T>(&self, solve: impl FnOnce() -> T) -> T {
        tracing::subscriber::with_default(Registry::default().with(self.layer()), solve)
    }

    /// Writes what is left. It reports a failure to write, which never disturbs the solve, and a file that is gone.
    pub fn finish(&self) -> Result<()> {
        let sink = &mut self.state().sink;
        sink.flush();
        let message = match &sink.failure {
            Some(cause) => format!("the log is incomplete: {cause}"),
            None if sink.is_at(&self.place) => return Ok(()),
            None => {
                "the log is lost: its file was removed, moved or replaced during the search".into()
            }
        };
        Err(Error::system(message).in_file(&self.path))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self, line: &mut Line) {
        let mut state = self.state();
        if state.solve == 0 && line.event == Event::Start {
            state.solve = line.solve;
        }
        if state.solve != line.solve {
            return;
        }
        match line.event {
            Event::Bound => return state.remember(line.time, line.bound),
            Event::Start => {
                line.add("format", &FORMAT.to_string());
                line.add("title", &json!(self.title).to_string());
            }
            Event::End => line.add("bounds", &json!(state.history).to_string()),
            Event::Node | Event::Incumbent => {}
        }
        state.sink.push(&line.text, line.time);
        if matches!(line.event, Event::Start | Event::End) {
            state.sink.flush();
        }
    }
}

impl State {
    fn remember(&mut self, time: f64, bound: f64) {
        if self.history.last_chunk().is_some_and(|[before, last]| last.0 - before.0 < self.spacing)
        {
            self.history.pop();
        }
        if self.history.len() >= HISTORY {
            self.history = self.history.iter().copied().step_by(2).collect();
            self.spacing = 2.0 * time / HISTORY as f64;
        }
        self.history.extend(bound.is_finite().then_some((time, bound)));
        self.sink.tick(time);
    }
}

struct Writer(Log);

impl<S: Subscriber> Layer<S> for Writer {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        thread_local!(static SPARE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });
        let mut line = Line { text: SPARE.take(), ..Line::default() };
        line.text.clear();
        event.record(&mut line);
        self.0.write(&mut line);
        SPARE.set(line.text);
    }
}
