//! The formats that are XML.
//!
//! A tag can hold no `<`, so the text is parsed in pieces that each start at one. A broken tag, or
//! an element that is never closed, then costs only itself.

mod gpx;
mod gpx_style;
mod kml;
mod kml_style;
mod tcx;

use std::io::{self, BufRead, Read};

use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};

use super::collector::Collector;
use super::error::GeoError;

/// The longest tag with its text. Some programs embed photographs.
const MAX_PIECE_BYTES: usize = 16 << 20;
const MAX_NAME_BYTES: usize = 4096;
const MAX_DEPTH: usize = 64;

/// One format. Each start is followed by its end, and an error is a limit that the file has passed.
trait Dialect {
    /// The elements that never hold another of their name, and so end where the next begins.
    fn unnested(&self) -> &'static [&'static str];

    /// Says whether the element's text is wanted.
    fn start(&mut self, tag: &Tag<'_>, into: &mut Collector) -> Result<bool, String>;

    fn end(&mut self, text: &str, into: &mut Collector) -> Result<(), String>;
}

/// Its names count in any case and any namespace.
struct Tag<'a>(BytesStart<'a>);

impl Tag<'_> {
    fn is(&self, name: &str) -> bool {
        self.0.local_name().as_ref().eq_ignore_ascii_case(name.as_bytes())
    }

    fn among<T: Copy>(&self, names: &[(&str, T)]) -> Option<T> {
        names.iter().find(|(name, _)| self.is(name)).map(|&(_, meaning)| meaning)
    }

    fn attribute(&self, name: &str) -> Option<String> {
        let mut attributes = self.0.attributes();
        let mut attributes = attributes.with_checks(false).map_while(Result::ok);
        let found = attributes
            .find(|it| it.key.local_name().as_ref().eq_ignore_ascii_case(name.as_bytes()))?;
        Some(String::from_utf8_lossy(&found.value).into())
    }
}

pub(super) fn read(
    text: &mut dyn BufRead,
    lines_before: usize,
    into: &mut Collector,
) -> Result<(), GeoError> {
    let mut walk = Walk { dialect: None, open: Vec::new(), text: Vec::new(), into };
    let (mut piece, mut line, mut is_last) = (Vec::new(), lines_before + 1, false);
    text.consume(1);
    while !is_last {
        walk.into.line_number = Some(line);
        is_last = next_piece(text, &mut piece)?;
        if piece.len() > MAX_PIECE_BYTES {
            return Err(walk.into.error("a tag or a text is over 16 MiB"));
        }
        walk.parse(&piece, is_last)?;
        line += piece.iter().filter(|&&byte| byte == b'\n').count();
    }
    walk.into.line_number = Some(line);
    walk.finish()
}

/// Reads from a `<`, which has been passed, up to the next that is in no comment and no CDATA. Says
/// whether the text has ended.
fn next_piece(text: &mut dyn BufRead, piece: &mut Vec<u8>) -> io::Result<bool> {
    piece.clear();
    piece.push(b'<');
    loop {
        let start = piece.len();
        text.take((MAX_PIECE_BYTES + 2 - start) as u64).read_until(b'<', piece)?;
        if !piece[start..].ends_with(b"<") {
            return Ok(true);
        }
        let is_open = |(opening, closing): (&[u8], &[u8; 3])| {
            piece.starts_with(opening) && !piece[start..].windows(3).any(|it| it == closing)
        };
        if !is_open((b"<!--", b"-->")) && !is_open((b"<![CDATA[", b"]]>")) {
            piece.pop();
            return Ok(false);
        }
    }
}

struct Walk<'a> {
    /// The first element chooses it.
    dialect: Option<Box<dyn Dialect>>,
    /// The name of each element that has not ended, and where its text starts if that is wanted.
    open: Vec<(Box<[u8]>, Option<usize>)>,
    text: Vec<u8>,
    into: &'a mut Collector,
}

impl Walk<'_> {
    fn parse(&mut self, piece: &[u8], is_last: bool) -> Result<(), GeoError> {
        let mut reader = Reader::from_reader(piece);
        let config = reader.config_mut();
        (config.expand_empty_elements, config.allow_dangling_amp) = (true, true);
        (config.check_end_names, config.allow_unmatched_ends) = (false, true);
        loop {
            match reader.read_event() {
                Ok(Event::Start(tag)) => self.start(&Tag(tag))?,
                Ok(Event::End(tag)) => self.end(tag.local_name().as_ref())?,
                Ok(Event::Text(text)) => self.add_text(&text),
                Ok(Event::CData(text)) => self.add_text(&text),
                Ok(Event::GeneralRef(name)) => self.add_reference(&name),
                Ok(Event::Eof) => return Ok(()),
                Ok(_) => {}
                Err(_) if is_last => return Ok(()),
                Err(_) => return self.mend(piece),
            }
        }
    }

    /// Takes a tag that does not end as one with no attributes.
    fn mend(&mut self, piece: &[u8]) -> Result<(), GeoError> {
        let name = |from: usize| {
            let name = piece[from..].split(|it| !it.is_ascii_alphanumeric() && *it != b':').next();
            BytesStart::new(String::from_utf8_lossy(name.unwrap_or_default()))
        };
        match piece.get(1) {
            Some(b'!' | b'?') => {}
            Some(b'/') => self.end(name(2).local_name().as_ref())?,
            Some(first) if first.is_ascii_alphabetic() => self.start(&Tag(name(1)))?,
            _ => self.add_text(piece),
        }
        Ok(())
    }

    fn start(&mut self, tag: &Tag<'_>) -> Result<(), GeoError> {
        let name = tag.0.local_name();
        if self.dialect.as_ref().is_some_and(|it| it.unnested().iter().any(|name| tag.is(name))) {
            self.end(name.as_ref())?;
        }
        if self.open.len() == MAX_DEPTH || name.as_ref().len() > MAX_NAME_BYTES {
            return Err(self
                .into
                .error("its elements are nested too deeply, or their names too long"));
        }
        let dialect = match &mut self.dialect {
            Some(dialect) => dialect,
            unknown => unknown.insert(dialect_of(tag).ok_or(GeoError::OtherFormat)?),
        };
        let wants_text =
            dialect.start(tag, self.into).map_err(|problem| self.into.error(&problem))?;
        self.open.push((name.as_ref().into(), wants_text.then_some(self.text.len())));
        Ok(())
    }

    /// Ends the innermost element of a name, if one is open, and all within it.
    fn end(&mut self, name: &[u8]) -> Result<(), GeoError> {
        match self.open.iter().rposition(|(own, _)| own.eq_ignore_ascii_case(name)) {
            Some(depth) => self.end_down_to(depth),
            None => Ok(()),
        }
    }

    fn end_down_to(&mut self, depth: usize) -> Result<(), GeoError> {
        let Some(dialect) = &mut self.dialect else { return Ok(()) };
        for (_, text_start) in self.open.drain(depth..).rev() {
            let start = text_start.unwrap_or(self.text.len());
            let ended = dialect.end(&String::from_utf8_lossy(&self.text[start..]), self.into);
            ended.map_err(|problem| self.into.error(&problem))?;
            self.text.truncate(start);
        }
        Ok(())
    }

    fn add_text(&mut self, text: &[u8]) {
        if matches!(self.open.last(), Some((_, Some(_)))) {
            self.text.extend(text.iter().take(MAX_PIECE_BYTES - self.text.len()));
        }
    }

    fn add_reference(&mut self, name: &BytesRef<'_>) {
        match name.resolve_char_ref() {
            Ok(Some(numbered)) => self.add_text(numbered.to_string().as_bytes()),
            _ => {
                let named = resolve_predefined_entity(&String::from_utf8_lossy(name));
                self.add_text(named.unwrap_or(" ").as_bytes());
            }
        }
    }

    fn finish(mut self) -> Result<(), GeoError> {
        if self.dialect.is_none() || !self.open.is_empty() {
            self.into.end_early();
        }
        // The last number may have lost digits.
        if let Some(&(_, Some(start))) = self.open.last() {
            let whole = self.text[start..].iter().rposition(u8::is_ascii_whitespace);
            self.text.truncate(start + whole.unwrap_or(0));
        }
        self.end_down_to(0)
    }
}

fn dialect_of(root: &Tag<'_>) -> Option<Box<dyn Dialect>> {
    if root.is("gpx") {
        Some(Box::<gpx::Gpx>::default())
    } else if root.is("TrainingCenterDatabase") {
        Some(Box::<tcx::Tcx>::default())
    } else if ["kml", "Document", "Folder", "Placemark"].iter().any(|name| root.is(name)) {
        Some(Box::<kml::Kml>::default())
    } else {
        None
    }
}
