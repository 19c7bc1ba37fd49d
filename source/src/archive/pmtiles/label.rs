//! The JSON metadata of a PMTiles file, and what a pack adds to it.

use pocketmap_tile::{Cover, Quality, SourceInfo};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::archive::ArchiveError;
use crate::text::plain_text;

/// The version of the label, and so of the pack.
const VERSION: u64 = 1;

/// What a pack says about its tiles, so that another device can take them as its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PackLabel {
    /// The source's metadata.
    pub info: SourceInfo,
    /// The least quality of any tile.
    #[serde(with = "quality_code")]
    pub quality: Quality,
    /// The identity of the network source that the tiles came from, if they came from one.
    pub source: Option<String>,
    /// Whether every tile is good for as long as that source has the version in `info`.
    pub is_versioned: bool,
    /// The tiles of the region, if the pack is of a complete one: the source lacks those of them
    /// that the pack lacks.
    pub cover: Option<Cover>,
}

impl PackLabel {
    /// The label of tiles that belong to no network source and no region.
    pub fn new(info: SourceInfo, quality: Quality) -> Self {
        Self { info, quality, source: None, is_versioned: false, cover: None }
    }
}

mod quality_code {
    use pocketmap_tile::Quality;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(quality: &Quality, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_u8(quality.code())
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Quality, D::Error> {
        Quality::from_code(u8::deserialize(from)?).ok_or_else(|| Error::custom("unknown quality"))
    }
}

#[derive(Default)]
pub(crate) struct Metadata {
    pub name: String,
    pub attribution: String,
    pub label: Option<PackLabel>,
    /// It is written for other programs, and never read.
    pub vector_layers: Option<serde_json::Value>,
}

/// The parts of the JSON that matter. The rest can be large, and is skipped rather than built.
#[derive(Default, Deserialize)]
struct Summary {
    name: Option<String>,
    attribution: Option<String>,
    pocketmap_version: Option<u64>,
}

#[derive(Deserialize)]
struct Labelled {
    pocketmap: PackLabel,
}

impl Metadata {
    /// Only a pack's metadata is essential, so only that can fail.
    pub(crate) fn parse(json: &[u8]) -> Result<Self, ArchiveError> {
        let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
        let summary: Summary = serde_json::from_slice(json).unwrap_or_default();
        let label = match summary.pocketmap_version {
            None => None,
            Some(..=VERSION) => Some(parse_label(json)?),
            Some(_) => {
                let message = "it is a pack from a newer pocketmap; upgrade this one";
                return Err(ArchiveError::unsupported(message));
            }
        };
        let (name, attribution) = (summary.name, summary.attribution);
        Ok(Self {
            name: name.unwrap_or_default(),
            attribution: attribution.unwrap_or_default(),
            label,
            vector_layers: None,
        })
    }

    pub(crate) fn to_json(&self) -> Vec<u8> {
        let mut json = json!({ "name": self.name, "attribution": self.attribution });
        if let Some(layers) = &self.vector_layers {
            json["vector_layers"] = layers.clone();
        }
        if let Some(label) = &self.label {
            json["pocketmap_version"] = json!(VERSION);
            json["pocketmap"] = json!(label);
        }
        json.to_string().into_bytes()
    }
}

fn parse_label(json: &[u8]) -> Result<PackLabel, ArchiveError> {
    let mut label = serde_json::from_slice::<Labelled>(json)
        .ok()
        .map(|labelled| labelled.pocketmap)
        .filter(|label| label.info.is_valid())
        .filter(|label| label.source.iter().all(|source| !source.contains(char::is_control)))
        .ok_or_else(|| ArchiveError::damaged("the pack's label cannot be read"))?;
    for text in [&mut label.info.name, &mut label.info.attribution] {
        *text = plain_text(text);
    }
    Ok(label)
}
