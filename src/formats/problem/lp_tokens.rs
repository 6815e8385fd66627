//! The words and signs of an LP file.

use std::cmp::Ordering;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Name,
    Number(f64),
    /// How the left side compares with the right.
    Relation(Ordering),
    /// One of `+ - * ^ / : [ ]`, or any character that has no meaning.
    Sign(u8),
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: usize,
    pub starts_line: bool,
}

#[derive(Clone)]
pub(super) struct Tokens<'a> {
    rest: &'a str,
    pub next: Token<'a>,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut tokens = Self {
            rest: text,
            next: Token { kind: Kind::End, text: "", line: 1, starts_line: true },
        };
        tokens.take();
        tokens.next.starts_line = true;
        tokens
    }

    /// The token after the next.
    pub fn second(&self) -> Token<'a> {
        let mut ahead = self.clone();
        ahead.take();
        ahead.next
    }

    pub fn skip(&mut self, sign: u8) -> bool {
        let is_there = self.next.kind == Kind::Sign(sign);
        if is_there {
            self.take();
        }
        is_there
    }

    pub fn take(&mut self) -> Token<'a> {
        let (taken, mut line) = (self.next, self.next.line);
        loop {
            let length = match self.rest.as_bytes() {
                [b'\\', ..] => self.rest.find('\n').unwrap_or(self.rest.len()),
                [byte, ..] if *byte <= b' ' => {
                    line += usize::from(*byte == b'\n');
                    1
                }
                _ => break,
            };
            self.rest = &self.rest[length..];
        }
        let (kind, length) = classify(self.rest);
        let text;
        (text, self.rest) = self.rest.split_at(length);
        self.next = Token {
            kind,
            text,
            line: if kind == Kind::End { taken.line } else { line },
            starts_line: line > taken.line || kind == Kind::End,
        };
        taken
    }
}

fn classify(text: &str) -> (Kind, usize) {
    match text.as_bytes() {
        [] => (Kind::End, 0),
        [b'<', b'=', ..] | [b'=', b'<', ..] => (Kind::Relation(Ordering::Less), 2),
        [b'>', b'=', ..] | [b'=', b'>', ..] => (Kind::Relation(Ordering::Greater), 2),
        [b'=', b'=', ..] => (Kind::Relation(Ordering::Equal), 2),
        [b'<', ..] => (Kind::Relation(Ordering::Less), 1),
        [b'>', ..] => (Kind::Relation(Ordering::Greater), 1),
        [b'=', ..] => (Kind::Relation(Ordering::Equal), 1),
        _ if text.starts_with('≤') => (Kind::Relation(Ordering::Less), 3),
        _ if text.starts_with('≥') => (Kind::Relation(Ordering::Greater), 3),
        _ if text.starts_with('–') => (Kind::Sign(b'-'), 3),
        [b'0'..=b'9' | b'.', ..] => fast_float2::parse_partial(text)
            .map_or((Kind::Sign(b'.'), 1), |(value, length)| (Kind::Number(value), length)),
        // A comma or a semicolon after a number is more likely a slip than the start of a name.
        [sign @ (b'+' | b'-' | b'*' | b'^' | b'/' | b':' | b'[' | b']' | b',' | b';'), ..] => {
            (Kind::Sign(*sign), 1)
        }
        _ => (Kind::Name, name_length(text)),
    }
}

/// A name may hold an index in square brackets, as Gurobi writes them.
fn name_length(text: &str) -> usize {
    let mut depth = 0;
    let is_end = |c: char| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c <= ' '
            || depth < 0
            || (depth == 0
                && matches!(
                    c,
                    '+' | '-' | '*' | '^' | ':' | '<' | '>' | '=' | '\\' | '≤' | '≥' | '–'
                ))
    };
    text.find(is_end).unwrap_or(text.len())
}
