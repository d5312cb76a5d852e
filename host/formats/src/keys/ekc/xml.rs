//! A tree of XML elements. Their text stays a slice of the document, so no key is copied.

use std::borrow::Cow;

use quick_xml::{Reader, escape::unescape, events::Event};

use crate::keys::Error;

/// The deepest nesting that is read. KFDtool nests five deep.
const MAX_DEPTH: usize = 16;
/// The most elements that are read. A key takes 12, and one more for each group that it is in.
const MAX_ELEMENTS: usize = 500_000;

const INVALID: Error = Error::Container("its XML is invalid");

pub(super) struct Element<'a> {
    name: &'a str,
    /// Everything between the element's tags, still escaped.
    content: &'a str,
    children: Vec<Element<'a>>,
    /// The element has no `version`, or a version 1.x.
    known_version: bool,
}

impl<'a> Element<'a> {
    /// Parses a document, and returns its root, which must be called `name`.
    pub fn parse(text: &'a str, name: &str) -> Result<Self, Error> {
        let text = text.trim_start_matches('\u{FEFF}');
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        // Each open element, and where its content starts.
        let mut open: Vec<(Self, usize)> = Vec::new();
        let mut elements = 0;
        loop {
            let start = reader.buffer_position() as usize;
            match reader.read_event().map_err(|_| INVALID)? {
                Event::Start(tag) => {
                    elements += 1;
                    if open.len() == MAX_DEPTH {
                        return Err(Error::ContainerLimit {
                            limit: MAX_DEPTH,
                            unit: "levels of XML",
                        });
                    }
                    if elements > MAX_ELEMENTS {
                        return Err(Error::ContainerLimit {
                            limit: MAX_ELEMENTS,
                            unit: "XML elements",
                        });
                    }
                    let version = tag.try_get_attribute("version").map_err(|_| INVALID)?;
                    let name_end = start + 1 + tag.name().as_ref().len();
                    let element = Self {
                        name: text.get(start + 1..name_end).ok_or(INVALID)?,
                        content: "",
                        children: Vec::new(),
                        known_version: version
                            .is_none_or(|version| version.value.starts_with(b"1.")),
                    };
                    open.push((element, reader.buffer_position() as usize));
                }
                Event::End(_) => {
                    let (mut element, from) = open.pop().ok_or(INVALID)?;
                    element.content = text.get(from..start).ok_or(INVALID)?;
                    match open.last_mut() {
                        Some((parent, _)) => parent.children.push(element),
                        None if element.name == name && element.known_version => {
                            return Ok(element);
                        }
                        None => return Err(Error::Container("only version 1 is supported")),
                    }
                }
                Event::Eof => return Err(INVALID),
                _ => {}
            }
        }
    }

    pub fn children(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The children called `name` of the child called `list`.
    pub fn items(&self, list: &str, name: &str) -> impl Iterator<Item = &Self> {
        self.children(list)
            .flat_map(move |list| list.children(name))
    }

    /// The element's text without unescaping, for hex, numbers and the like.
    pub fn raw(&self) -> &'a str {
        self.content.trim()
    }

    /// The [`raw`](Self::raw) text at the end of a path of names.
    pub fn get(&self, path: &[&str]) -> Option<&'a str> {
        let end = path
            .iter()
            .try_fold(self, |element, name| element.children(name).next());
        end.map(Self::raw)
    }

    /// The text of the child `Name`, or an empty string if there is none.
    pub fn label(&self) -> Cow<'a, str> {
        let raw = self.get(&["Name"]).unwrap_or_default();
        unescape(raw).unwrap_or(raw.into())
    }
}
