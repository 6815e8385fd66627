//! Matrices in square brackets, as NumPy prints them and as MATLAB, Julia, Python and JSON write them.

use crate::error::{Error, Result};
use crate::formats::source::line_at;

/// The same matrix with one row on each line, if the text is such a literal. A row keeps its line where it can.
pub(super) fn plain(text: &str) -> Result<Option<String>> {
    let (Some(first), Some(last)) = (text.find('['), text.rfind(']')) else { return Ok(None) };
    let lead = text[..first]
        .lines()
        .filter(|line| !line.trim_start().starts_with(['%', '#']))
        .collect::<String>();
    let is_named = lead.trim_end().is_empty() || lead.trim_end().ends_with(['=', '(']);
    let tail = text[last + 1..].trim().trim_start_matches([';', ')']);
    let is_numbers = |inside: &str| !inside.bytes().any(|byte| byte == b'"' || byte == b'=');
    if first > last
        || !is_named
        || !(tail.is_empty() || tail.starts_with(", dtype") || tail.starts_with(", shape"))
        || !is_numbers(&text[first..last])
    {
        return Ok(None);
    }
    let inside = &text[first + 1..last];
    let is_nested = inside.contains('[');
    if let Some(place) = inside.find("...").filter(|_| is_nested) {
        let message = "the printed matrix leaves out entries at `...`; save it with numpy.savetxt or numpy.save";
        return Err(Error::input(message).at_line(line_at(text, first + place)));
    }
    let (mut plain, mut rest) = ("\n".repeat(line_at(text, first) - 1), inside);
    while let Some(next) = rest.chars().next() {
        // In MATLAB a comment runs to the line's end, and three dots join the next line.
        let end = || rest.find('\n').unwrap_or(rest.len());
        let (put, length) = match next {
            '%' | '#' => (' ', end()),
            '.' if rest.starts_with("...") => (' ', (end() + 1).min(rest.len())),
            ']' | ';' => ('\n', 1),
            '\n' if is_nested => (' ', 1),
            '[' | ',' | '\t' | '\r' => (' ', 1),
            other => (other, other.len_utf8()),
        };
        plain.push(put);
        rest = &rest[length..];
    }
    Ok(Some(plain))
}
