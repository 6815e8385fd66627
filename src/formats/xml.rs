//! XML as a sequence of tags and text. Names are taken without their prefixes.

use std::borrow::Cow;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion, escape};

use crate::error::{Error, Result, refuse};

pub(super) struct Xml<'a> {
    reader: Reader<&'a [u8]>,
    /// The number of elements that are open.
    pub depth: usize,
}

pub(super) enum Part<'a> {
    Open(Tag<'a>),
    Text(Cow<'a, str>),
    Close,
}

pub(super) struct Tag<'a>(BytesStart<'a>);

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the XML is damaged: {:.200}", cause.to_string()))
}

impl Tag<'_> {
    pub fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    pub fn attribute(&self, name: &str) -> Result<Option<Cow<'_, str>>> {
        for attribute in self.0.attributes().with_checks(false) {
            let attribute = attribute.map_err(damaged)?;
            if attribute.key.local_name().into_inner() == name {
                return attribute
                    .normalized_value(XmlVersion::Implicit1_0)
                    .map(Some)
                    .map_err(damaged);
            }
        }
        Ok(None)
    }
}

impl<'a> Xml<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        Self { reader, depth: 0 }
    }

    /// How many bytes have been read.
    pub fn place(&self) -> usize {
        self.reader.buffer_position() as usize
    }

    /// The next part within the element that was opened at this depth, or within the document for 0.
    pub fn within(&mut self, depth: usize) -> Result<Option<Part<'a>>> {
        loop {
            let part = match self.reader.read_event().map_err(damaged)? {
                Event::Start(tag) => {
                    self.depth += 1;
                    Part::Open(Tag(tag))
                }
                Event::End(_) => {
                    self.depth = self.depth.saturating_sub(1);
                    Part::Close
                }
                Event::Text(text) => Part::Text(text.xml10_content()),
                Event::CData(text) => Part::Text(text.xml10_content()),
                Event::GeneralRef(name) => {
                    let entity = format!("&{};", name.xml10_content());
                    Part::Text(escape::unescape(&entity).map_err(damaged)?.into_owned().into())
                }
                Event::Eof if self.depth > 0 => {
                    refuse!("the XML ends inside an element; the file is incomplete")
                }
                Event::Eof => return Ok(None),
                _ => continue,
            };
            return Ok((self.depth >= depth).then_some(part));
        }
    }

    /// The next tag that opens there, at any depth.
    pub fn tag_within(&mut self, depth: usize) -> Result<Option<Tag<'a>>> {
        while let Some(part) = self.within(depth)? {
            if let Part::Open(tag) = part {
                return Ok(Some(tag));
            }
        }
        Ok(None)
    }

    /// All the text up to the end of the element that has just been opened.
    pub fn text(&mut self) -> Result<String> {
        let (depth, mut text) = (self.depth, String::new());
        while let Some(part) = self.within(depth)? {
            match part {
                Part::Text(piece) => text += &piece,
                // OpenDocument's white space.
                Part::Open(tag) if matches!(tag.name(), "s" | "tab" | "line-break") => {
                    text.push(' ')
                }
                _ => {}
            }
        }
        Ok(text)
    }
}
