//! Why a command failed, and the exit code that says so.

use super::output::note;

pub type Result<T> = std::result::Result<T, Failure>;

pub struct Failure {
    pub message: String,
    code: u8,
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self { message: message.into(), code: 2 }
    }

    pub fn system(message: impl Into<String>) -> Self {
        Self { message: message.into(), code: 1 }
    }

    pub fn report(&self) -> u8 {
        note(&format!("error: {}", self.message));
        self.code
    }
}

impl From<motzkin::Error> for Failure {
    fn from(error: motzkin::Error) -> Self {
        if error.kind() == motzkin::ErrorKind::Input {
            Self::usage(error.to_string())
        } else {
            Self::system(error.to_string())
        }
    }
}
