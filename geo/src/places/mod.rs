//! Places by name: from tables and from vector maps, and an index to search them by.
//!
//! ```
//! use pocketmap_geo::places::{Places, Query};
//!
//! let table = "name,lat,lon\nSão Paulo,-23.55,-46.63\nOslo,59.91,10.75";
//! let found = Places::read(table.as_bytes())?.search(&Query::new("sao"));
//! assert_eq!(found[0].name, "São Paulo");
//! # Ok::<(), pocketmap_geo::places::PlacesError>(())
//! ```

mod fold;
mod geojson;
mod index_file;
mod kinds;
mod map;
mod matching;
mod rank;
mod row;
mod segment;

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use pocketmap_tile::{Bounds, LatLon};

pub(crate) use self::fold::fold;
#[doc(hidden)]
pub use self::map::{MAX_INDEXED_TILES, places_of_map};
use self::segment::{Segment, SegmentWriter};
use crate::GeoError;
use crate::name::one_line;
use crate::read::geojson::RECORD_SEPARATOR;
use crate::table::{self, Column};
use crate::utf8::{Utf8Reader, open_within};

const MAX_LEADING_SPACE_BYTES: u64 = 1 << 20;

/// Somewhere that has a name.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// One line of plain text.
    pub name: String,
    /// What it is, such as `city` or `cafe`; or empty.
    pub kind: String,
    /// Where it is.
    pub at: LatLon,
    /// From 0 to 1. A capital has about 0.6, and a shop 0.2.
    pub importance: f64,
    /// Its names in other languages.
    pub other_names: Vec<String>,
    /// The town that it is in or nearest to; or empty.
    pub town: String,
    /// A box around it, where a service has given one. An index does not keep it.
    pub bounds: Option<Bounds>,
}

impl Place {
    /// A place of no particular importance. Its texts are cut to one short line.
    pub fn new(name: &str, kind: &str, at: LatLon) -> Self {
        Self {
            name: one_line(name),
            kind: one_line(kind),
            at,
            importance: 0.25,
            other_names: Vec::new(),
            town: String::new(),
            bounds: None,
        }
    }

    /// Whether a text is its whole name, apart from case, accents and punctuation.
    pub fn is_called(&self, text: &str) -> bool {
        let text = fold(text);
        self.names().any(|name| fold(name) == text)
    }

    /// Its name, and its town unless the name has that.
    pub fn full_name(&self) -> String {
        match self.town.as_str() {
            town if self.name.contains(town) => self.name.clone(),
            town => format!("{}, {town}", self.name),
        }
    }

    /// Whether it is of a kind that a word such as `water` asks for.
    #[doc(hidden)]
    pub fn is_needed_as(&self, word: &str) -> bool {
        kinds::asked_for(&fold(word))
            .is_some_and(|kinds| kinds.contains(&fold(&self.kind).trim_start()))
    }

    fn names(&self) -> impl Iterator<Item = &String> {
        [&self.name].into_iter().chain(&self.other_names)
    }
}

/// What is looked for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Query {
    /// Words, or their beginnings.
    pub text: String,
    /// Where the user is. Nearer places rank higher.
    pub near: Option<LatLon>,
    /// The most results.
    pub limit: usize,
}

impl Query {
    /// The most results that a service is asked for, and that our server gives.
    pub const MAX_LIMIT: usize = 40;

    /// The ten best matches of a text, anywhere.
    pub fn new(text: &str) -> Self {
        Self { text: one_line(text), near: None, limit: 10 }
    }
}

/// An index of places, in memory or in files. A clone costs little.
#[derive(Clone, Debug, Default)]
pub struct Places {
    /// Each is of one table or map, whose places another may have too.
    parts: Vec<Arc<[Segment]>>,
}

/// Takes the places that are read, one at a time.
#[doc(hidden)]
pub type Sink<'a> = &'a mut dyn FnMut(Place);

/// Why a file cannot be read as [`Places`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PlacesError {
    /// The system could not read it, or it is over [`Places::MAX_FILE_BYTES`].
    #[error(transparent)]
    Io(#[from] io::Error),
    /// It is of some other format.
    #[error(
        "it is neither GeoJSON nor a table whose header has the columns name, lat and lon; add \
         that header"
    )]
    OtherFormat,
    /// Its index on disk is from a later release.
    #[error("its search index is from a newer pocketmap; upgrade this one")]
    Newer,
    /// It starts well and goes wrong, or has over [`Places::MAX_PLACES`].
    #[error("line {line}: {problem}")]
    Invalid {
        /// Where, counted from 1.
        line: u64,
        /// What is wrong.
        problem: String,
    },
}

impl PlacesError {
    fn of(error: GeoError) -> Self {
        match error {
            GeoError::Io(error) => error.into(),
            GeoError::Invalid { line, problem } => Self::Invalid { line: line as u64, problem },
            GeoError::OtherFormat | GeoError::Unreadable(_) => Self::OtherFormat,
        }
    }
}

impl Places {
    /// The largest file that is read.
    pub const MAX_FILE_BYTES: u64 = 128 << 20;

    /// The most places in a file.
    pub const MAX_PLACES: usize = 1_000_000;

    /// Reads a file, as [`read`](Self::read) does.
    pub fn open(path: &Path) -> Result<Self, PlacesError> {
        Self::read(open_within(path, Self::MAX_FILE_BYTES)?)
    }

    /// Reads TSV, CSV or GeoJSON, told apart by content, in UTF-8, UTF-16 or a legacy encoding such
    /// as Latin-1.
    pub fn read(input: impl Read) -> Result<Self, PlacesError> {
        Self::in_memory(|sink| read_into(input, sink))
    }

    /// Reads a file into an index at `index`, unless that has been done since the file last changed.
    /// A search then reads only what it needs of the index.
    pub fn open_indexed(path: &Path, index: &Path) -> Result<Self, PlacesError> {
        let file = open_within(path, Self::MAX_FILE_BYTES)?;
        let facts = file.metadata()?;
        let changed = facts.modified()?.duration_since(UNIX_EPOCH).unwrap_or_default();
        let stamp = (changed.as_nanos() as u64).wrapping_add(facts.len().rotate_left(32));
        Self::indexed(index, stamp, |sink| read_into(file, sink))
    }

    /// The index in a file, if it is there and was made of what has this `stamp`.
    #[doc(hidden)]
    pub fn of_index(index: &Path, stamp: u64) -> Result<Option<Self>, PlacesError> {
        Ok(index_file::open(index, stamp)?.map(Self::of_segments))
    }

    /// The same, made first if need be of the places that `fill` gives. Where no file can be made,
    /// the index is held in memory.
    #[doc(hidden)]
    pub fn indexed<E: From<PlacesError>>(
        index: &Path,
        stamp: u64,
        fill: impl FnOnce(Sink<'_>) -> Result<(), E>,
    ) -> Result<Self, E> {
        if let Some(places) = Self::of_index(index, stamp)? {
            return Ok(places);
        }
        match index_file::Draft::begin(index) {
            Ok(draft) => draft.write(stamp, fill).map(Self::of_segments),
            Err(_) => Self::in_memory(fill),
        }
    }

    fn in_memory<E>(fill: impl FnOnce(Sink<'_>) -> Result<(), E>) -> Result<Self, E> {
        let mut segments = Vec::new();
        let mut writer = SegmentWriter::new(|bytes| segments.extend(Segment::in_memory(bytes)));
        fill(&mut |place| writer.add(&place))?;
        writer.finish();
        Ok(Self::of_segments(segments))
    }

    fn of_segments(segments: Vec<Segment>) -> Self {
        Self { parts: vec![segments.into()] }
    }

    /// Adds the places of another index. One that both have is found once.
    pub fn append(&mut self, other: Self) {
        self.parts.extend(other.parts);
    }

    /// The places that have a word beginning with each word of the query, best first. A word for a
    /// kind of place, such as `water` or `pharmacy`, finds the nearest of that kind, and no name
    /// that only begins like it.
    pub fn search(&self, query: &Query) -> Vec<Place> {
        rank::best(&self.parts, query)
    }
}

impl Extend<Place> for Places {
    fn extend<I: IntoIterator<Item = Place>>(&mut self, places: I) {
        self.append(places.into_iter().collect());
    }
}

impl FromIterator<Place> for Places {
    fn from_iter<I: IntoIterator<Item = Place>>(places: I) -> Self {
        let Ok(index) = Self::in_memory(|sink| {
            places.into_iter().for_each(sink);
            Ok::<_, std::convert::Infallible>(())
        });
        index
    }
}

fn read_into(input: impl Read, sink: Sink<'_>) -> Result<(), PlacesError> {
    let mut text = Utf8Reader::new(input, Places::MAX_FILE_BYTES)?;
    let mut head = Vec::new();
    text.by_ref().take(MAX_LEADING_SPACE_BYTES).read_to_end(&mut head)?;
    let sink = &mut Limited { sink, count: 0 };
    let text = &mut head.chain(text);
    let read = match head.trim_ascii_start() {
        [b'{' | b'[' | RECORD_SEPARATOR, ..] => geojson::read(text, sink),
        _ => table::read(text, &[Column::Name], 0, &mut |row| {
            sink.push(row.position()?.and_then(|at| row::place(at, |column| row.cell(column))))
        })
        .map(drop),
    };
    read.map_err(PlacesError::of)
}

/// Passes on the places of a file, unless there are too many.
struct Limited<'a> {
    sink: Sink<'a>,
    count: usize,
}

impl Limited<'_> {
    fn push(&mut self, place: Option<Place>) -> Result<(), String> {
        let Some(place) = place else { return Ok(()) };
        self.count += 1;
        if self.count > Places::MAX_PLACES {
            return Err(format!("it has over {} places; leave the least out", Places::MAX_PLACES));
        }
        (self.sink)(place);
        Ok(())
    }
}
