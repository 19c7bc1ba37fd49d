//! Writes small vector tiles, from the specification and without the reader's code.

/// A feature: its kind (1 point, 2 line, 3 polygon), its tags and its geometry's integers.
pub(crate) type Feature<'a> = (u64, &'a [(&'a str, &'a str)], Vec<u64>);

fn varint(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}

fn number(field: u64, value: u64) -> Vec<u8> {
    [varint(field << 3), varint(value)].concat()
}

fn message(field: u64, bytes: &[u8]) -> Vec<u8> {
    [&varint(field << 3 | 2), &varint(bytes.len() as u64), bytes].concat()
}

fn packed(field: u64, numbers: impl IntoIterator<Item = u64>) -> Vec<u8> {
    message(field, &numbers.into_iter().flat_map(varint).collect::<Vec<_>>())
}

/// The geometry of a point, or of a line through several.
pub(crate) fn through(points: &[[i64; 2]]) -> Vec<u64> {
    let (mut integers, mut at) = (Vec::new(), [0, 0]);
    for (place, point) in points.iter().enumerate() {
        match place {
            0 => integers.push(1 << 3 | 1),
            1 => integers.push((points.len() as u64 - 1) << 3 | 2),
            _ => {}
        }
        let moves = [0, 1].map(|axis| point[axis] - at[axis]);
        integers.extend(moves.map(|it| (it << 1 ^ it >> 63) as u64));
        at = *point;
    }
    integers
}

/// A tile of one layer, whose keys and values come last. Tiles join into one of several layers.
pub(crate) fn layer(name: &str, features: &[Feature<'_>]) -> Vec<u8> {
    let mut bytes = [number(15, 2), message(1, name.as_bytes()), number(5, 4096)].concat();
    let (mut dictionary, mut entries) = (Vec::new(), 0);
    for (kind, tags, geometry) in features {
        let places = (entries..entries + tags.len() as u64).flat_map(|place| [place; 2]);
        let feature = [packed(2, places), number(3, *kind), packed(4, geometry.iter().copied())];
        bytes.extend(message(2, &feature.concat()));
        for (key, value) in *tags {
            dictionary.extend(message(3, key.as_bytes()));
            dictionary.extend(message(4, &message(1, value.as_bytes())));
            entries += 1;
        }
    }
    message(3, &[bytes, dictionary].concat())
}
