//! A slow source of the caller's own.

use std::path::Path;
use std::sync::Arc;

use pocketmap::{Archive, ArchiveError, Bytes, LatLon, Mode, Source, SourceInfo, TileId};

use crate::support::{ORIGIN, Painted, builder, settled, shows, tile};

/// Shows an edition of the map, and counts the reads that this took.
fn reads_to_show(edition: u32, dir: &Path, mode: Mode) -> usize {
    let source = Painted::new(256, edition);
    let mut map = builder(source.cached()).cache(dir).mode(mode).open().unwrap();
    assert!(shows(&settled(&mut map), ORIGIN, edition));
    source.reads().len()
}

#[test]
fn it_is_read_once_for_each_of_its_versions() {
    let dir = tempfile::tempdir().unwrap();
    let runs = [(1, Mode::Online), (1, Mode::Online), (2, Mode::Online), (2, Mode::Offline)];
    assert_eq!(runs.map(|(edition, mode)| reads_to_show(edition, dir.path(), mode)), [2, 0, 2, 0]);
}

#[test]
fn its_errors_and_its_garbage_are_tried_again() {
    let source = Painted::new(64, 0);
    source.reply_once(tile(1), Err(ArchiveError::other("no signal")));
    source.reply_once(tile(2), Ok(Some(b"not an image"[..].into())));
    let mut map = builder(source.cached()).open().unwrap();
    assert!(shows(&settled(&mut map), ORIGIN, 0));
    assert_eq!(source.reads().len(), 5 * 4 + 2);
}

#[test]
fn one_that_describes_itself_wrongly_is_refused() {
    let source = Painted::new(SourceInfo::default().tile_px + 1, 0);
    let error = builder(source.cached()).open().err().unwrap();
    assert!(error.to_string().contains("describes itself wrongly"));
}

#[test]
fn one_whose_levels_are_the_wrong_way_round_has_no_detail() {
    struct Backwards(SourceInfo);

    impl Archive for Backwards {
        fn info(&self) -> &SourceInfo {
            &self.0
        }

        fn read(&self, _: TileId) -> Result<Option<Bytes>, ArchiveError> {
            Ok(None)
        }
    }

    let mut info = SourceInfo::default();
    (info.min_level, info.max_level) = (9, 3);
    let source = Source::archive("backwards", Arc::new(Backwards(info)));
    assert_eq!(source.zoom_with_detail(LatLon::default(), 5.0), None);
}
