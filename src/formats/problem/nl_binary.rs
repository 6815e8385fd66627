//! The binary form of `.nl` files, turned into the text form. It has the same header and the same letters, with numbers as bytes.

use std::fmt::Write;

use crate::error::{Error, Result, refuse};

const HEADER_LINES: usize = 10;
/// The operators that are followed by the number of their operands.
const LISTS: [i32; 3] = [11, 12, 54];

struct Bytes<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
    text: String,
}

pub(in crate::formats) fn as_text(bytes: &[u8]) -> Result<String> {
    let Some(end) = memchr::memchr_iter(b'\n', bytes).nth(HEADER_LINES - 1) else {
        refuse!("the header is cut off; the file is incomplete")
    };
    let text = format!("g{}", String::from_utf8_lossy(&bytes[1..=end]));
    let count = |line: usize, place: usize| {
        text.lines().nth(line)?.split_whitespace().nth(place)?.parse::<usize>().ok()
    };
    let (variables, constraints) = (count(1, 0).unwrap_or(0), count(1, 1).unwrap_or(0));
    let mut file = Bytes { rest: &bytes[end + 1..], is_big_endian: count(5, 2) == Some(2), text };
    while let Some(&letter) = file.rest.split_off_first() {
        file.text.push(char::from(letter));
        match letter {
            b'n' => _ = file.fields("f")?,
            b's' => _ = file.fields("h")?,
            b'l' | b'v' | b'C' => _ = file.fields("i")?,
            b'O' => _ = file.fields("ii")?,
            b'o' => {
                _ = LISTS.contains(&file.fields("i")?[0]).then(|| file.fields("i")).transpose()?
            }
            b'V' => file.list("iii", 1, |_| "if")?,
            b'J' | b'G' => file.list("ii", 1, |_| "if")?,
            b'x' | b'd' => file.list("i", 0, |_| "if")?,
            b'k' => file.list("i", 0, |_| "i")?,
            b'S' => file.list("iis", 1, |kind| if kind & 4 > 0 { "if" } else { "ii" })?,
            b'r' => file.ranges(constraints)?,
            b'b' => file.ranges(variables)?,
            // The reader of the text names what it does not support.
            _ => return Ok(file.text + "\n"),
        }
    }
    Ok(file.text)
}

fn incomplete() -> Error {
    Error::input("the binary file ends inside a segment; it is incomplete")
}

impl Bytes<'_> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk().ok_or_else(incomplete)?;
        self.rest = rest;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// Copies one line of integers (i), short ones (h), doubles (f) and strings (s). Returns the integers.
    fn fields(&mut self, kinds: &str) -> Result<Vec<i32>> {
        let mut integers = Vec::new();
        for kind in kinds.bytes() {
            let word = match kind {
                b'f' => format!("{:?}", f64::from_le_bytes(self.take()?)),
                b'h' => i16::from_le_bytes(self.take()?).to_string(),
                b's' => {
                    let length = u32::from_le_bytes(self.take()?) as usize;
                    String::from_utf8_lossy(self.rest.split_off(..length).ok_or_else(incomplete)?)
                        .replace(char::is_control, " ")
                }
                _ => {
                    integers.push(i32::from_le_bytes(self.take()?));
                    integers[integers.len() - 1].to_string()
                }
            };
            _ = write!(self.text, "{word} ");
        }
        self.text.push('\n');
        Ok(integers)
    }

    /// A line whose integer at `place` counts the lines that follow. Their fields may depend on its first.
    fn list(&mut self, head: &str, place: usize, kinds: fn(i32) -> &'static str) -> Result<()> {
        let head = self.fields(head)?;
        (0..head[place]).try_for_each(|_| self.fields(kinds(head[0])).map(drop))
    }

    fn ranges(&mut self, count: usize) -> Result<()> {
        self.text.push('\n');
        for _ in 0..count {
            let [kind] = self.take()?;
            _ = write!(self.text, "{} ", char::from(kind));
            self.fields(match kind {
                b'0' => "ff",
                b'1' | b'2' | b'4' => "f",
                b'5' => "ii",
                _ => "",
            })?;
        }
        Ok(())
    }
}
