//! A layer, its features and their attributes.

use alloc::vec::Vec;

use super::wire::{Field, Fields, take_varint};
use super::{Kind, MvtError};
use crate::varint::unzigzag;

const DEFAULT_EXTENT: u64 = 4096;
const MAX_DICTIONARY_ENTRIES: usize = 1_000_000;

// The fields of a layer.
const NAME: u64 = 1;
pub(super) const FEATURE: u64 = 2;
pub(super) const KEY: u64 = 3;
pub(super) const VALUE: u64 = 4;
const EXTENT: u64 = 5;
const VERSION: u64 = 15;

// The fields of a feature.
pub(super) const TAGS: u64 = 2;
const KIND: u64 = 3;
pub(super) const GEOMETRY: u64 = 4;

/// A named set of features.
#[derive(Clone, Copy, Debug)]
pub struct Layer<'a> {
    /// What it is called.
    pub name: &'a str,
    /// The side of the tile in the units of its geometry. It is never zero.
    pub extent: u32,
    version: u64,
    feature_count: usize,
    pub(super) message: &'a [u8],
}

/// The value of an attribute.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value<'a> {
    /// Text, which should be UTF-8 and has not been checked.
    Text(&'a [u8]),
    /// Any of the format's six kinds of number.
    Number(f64),
    /// True or false.
    Bool(bool),
}

/// Some points, lines or polygons, and their attributes.
#[derive(Clone, Copy, Debug)]
pub struct Feature<'a> {
    /// Which of the three it has.
    pub kind: Kind,
    pub(super) geometry: &'a [u8],
    pub(super) version: u64,
    tags: &'a [u8],
}

impl<'a> Layer<'a> {
    pub(super) fn parse(message: &'a [u8]) -> Result<Self, MvtError> {
        let (mut name, mut extent, mut version) = (None, DEFAULT_EXTENT, 0);
        let (mut fields, mut feature_count) = (Fields::new(message), 0);
        while let Some((number, field)) = fields.next()? {
            match number {
                NAME => name = str::from_utf8(field.bytes()?).ok(),
                FEATURE => feature_count += 1,
                EXTENT => extent = field.varint()?,
                VERSION => version = field.varint()?,
                _ => {}
            }
        }
        let name = name.ok_or(MvtError::Damaged("a layer has no name"))?;
        let Ok(extent @ 1..) = u32::try_from(extent) else {
            return Err(MvtError::Damaged("a layer has no extent"));
        };
        if !matches!(version, 1 | 2) {
            return Err(MvtError::Damaged("a layer is not of version 1 or 2"));
        }
        Ok(Self { name, extent, version, feature_count, message })
    }

    /// How many features it lists, usable or not.
    pub fn feature_count(&self) -> usize {
        self.feature_count
    }

    /// The keys and the values that the features' tags count in. They may come after the features.
    pub fn dictionary(&self) -> Result<(Vec<&'a str>, Vec<Value<'a>>), MvtError> {
        let (mut fields, mut keys, mut values) =
            (Fields::new(self.message), Vec::new(), Vec::new());
        while let Some((number, field)) = fields.next()? {
            match number {
                KEY => keys.push(str::from_utf8(field.bytes()?).unwrap_or_default()),
                VALUE => values.push(Value::parse(field.bytes()?)?),
                _ => {}
            }
            if keys.len() + values.len() > MAX_DICTIONARY_ENTRIES {
                return Err(MvtError::TooLarge("a million keys and values in a layer"));
            }
        }
        Ok((keys, values))
    }

    /// The features that can be drawn.
    pub fn features(&self) -> impl Iterator<Item = Result<Feature<'a>, MvtError>> + use<'a> {
        let (mut fields, version) = (Fields::new(self.message), self.version);
        let mut next = move || {
            while let Some((number, field)) = fields.next()? {
                if number == FEATURE
                    && let Some(feature) = Feature::parse(field.bytes()?, version)?
                {
                    return Ok(Some(feature));
                }
            }
            Ok(None)
        };
        core::iter::from_fn(move || next().transpose())
    }
}

impl<'a> Value<'a> {
    fn parse(message: &'a [u8]) -> Result<Self, MvtError> {
        match Fields::new(message).next()? {
            Some((1, Field::Bytes(text))) => Ok(Self::Text(text)),
            Some((2, Field::Fixed32(bytes))) => Ok(Self::Number(f32::from_le_bytes(bytes).into())),
            Some((3, Field::Fixed64(bytes))) => Ok(Self::Number(f64::from_le_bytes(bytes))),
            Some((4, Field::Varint(number))) => Ok(Self::Number(number as i64 as f64)),
            Some((5, Field::Varint(number))) => Ok(Self::Number(number as f64)),
            Some((6, Field::Varint(number))) => Ok(Self::Number(unzigzag(number) as f64)),
            Some((7, Field::Varint(number))) => Ok(Self::Bool(number != 0)),
            _ => Err(MvtError::Damaged("a value is of no known type")),
        }
    }
}

impl<'a> Feature<'a> {
    /// Gives `None` for one that is to be passed over.
    fn parse(message: &'a [u8], version: u64) -> Result<Option<Self>, MvtError> {
        let (mut fields, mut kind, mut tags) = (Fields::new(message), None, &[][..]);
        let (mut geometry, mut geometries) = (&[][..], 0);
        while let Some((number, field)) = fields.next()? {
            match number {
                TAGS => tags = field.bytes()?,
                KIND => kind = Kind::of(field.varint()?),
                GEOMETRY => {
                    geometry = field.bytes()?;
                    geometries += 1;
                }
                _ => {}
            }
        }
        let tag_count = tags.iter().filter(|&&byte| byte < 0x80).count();
        let is_usable = geometries == 1 && tag_count.is_multiple_of(2);
        Ok(kind.filter(|_| is_usable).map(|kind| Self { kind, geometry, version, tags }))
    }

    /// Calls `each` with every attribute's entries in two lists, which go by the layer's
    /// [dictionary](Layer::dictionary).
    #[inline]
    pub fn for_each_tag<K: Copy>(
        &self,
        keys: &[K],
        values: &[Value<'a>],
        mut each: impl FnMut(K, Value<'a>),
    ) -> Result<(), MvtError> {
        let mut tags = self.tags;
        while !tags.is_empty() {
            let mut place = || take_varint(&mut tags).map(|it| it.try_into().unwrap_or(usize::MAX));
            let (Some(&key), Some(&value)) = (keys.get(place()?), values.get(place()?)) else {
                return Err(MvtError::Damaged("a feature has an attribute that its layer lacks"));
            };
            each(key, value);
        }
        Ok(())
    }
}
