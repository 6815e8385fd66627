//! The log and the checkpoints of a search. A failure to write them never costs the result.

use std::path::Path;
use std::sync::{Arc, Mutex};

use motzkin::tree::Log;
use motzkin::{Checkpoint, Settings};

use super::args::{Common, Search};
use super::failure::{Failure, Result};
use super::output::{check_target, note};

#[derive(Default)]
pub struct Records {
    log: Option<Log>,
    /// Why the latest checkpoint was not written.
    failure: Arc<Mutex<Option<motzkin::Error>>>,
}

impl Records {
    pub fn new(search: &Search, common: &Common, settings: &mut Settings) -> Result<Self> {
        let written: Vec<&Path> =
            [&search.tree, &common.output, &search.certificate, &search.checkpoint]
                .into_iter()
                .flatten()
                .map(|path| &**path)
                .collect();
        for (k, path) in written.iter().enumerate() {
            check_target(path, &common.file)?;
            let is_checkpoint = k + 1 == written.len() && search.checkpoint.is_some();
            let mut others = written[..k]
                .iter()
                .copied()
                .chain(search.resume.as_deref().filter(|_| !is_checkpoint));
            if others.any(|other| std::path::absolute(other).ok() == std::path::absolute(path).ok())
            {
                return Err(Failure::usage(format!(
                    "{} is named for two purposes; give each its own file",
                    path.display()
                )));
            }
        }
        settings.resume = search.resume.as_ref().map(Checkpoint::read).transpose()?;
        let mut records = Self::default();
        if let Some(path) = search.checkpoint.clone() {
            let failure = records.failure.clone();
            settings.save_checkpoints(search.checkpoint_every, move |checkpoint| {
                let error = checkpoint.write(&path).err();
                error
                    .iter()
                    .for_each(|error| note(&format!("warning: no new checkpoint: {error}")));
                _ = failure.lock().map(|mut failure| *failure = error);
            });
        }
        if let Some(path) = &search.tree {
            let title = common.file.file_name().unwrap_or_default().to_string_lossy();
            records.log =
                Some(Log::create(path)?.with_title(title).with_vertices(search.tree_vertices));
        }
        Ok(records)
    }

    pub fn record<T>(&self, search: impl FnOnce() -> T) -> T {
        match &self.log {
            Some(log) => log.record(search),
            None => search(),
        }
    }

    pub fn finish(self) -> Result<()> {
        self.log.iter().try_for_each(Log::finish)?;
        self.failure
            .lock()
            .ok()
            .and_then(|mut failure| failure.take())
            .map_or(Ok(()), |error| Err(error.into()))
    }
}
