//! pocketmap's side of `tests/peers/vector.py`. For each `ZOOM X Y` on standard input it paints that
//! 256 px tile of a vector archive, and prints a line. It keeps indexes, and one sheet's labels.

use std::collections::hash_map::{Entry, HashMap};
use std::error::Error;
use std::hint::black_box;
use std::{env, io};

use pocketmap_render::vector::{Layout, Painter, Style, Subject, TileIndex};
use pocketmap_render::{BLOCK_PX, Pyramid};
use pocketmap_tile::TileId;
use pocketmap_tile::pixel::Size;

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::args_os().nth(1).ok_or("give the path of an archive")?;
    let (archive, style) = (pocketmap_source::open_archive(path.as_ref())?, Style::default());
    let (pyramid, mut painter) = (Pyramid::new(archive.info(), false), Painter::new(&style));
    let (mut indexes, mut last_layout) = (HashMap::new(), None::<Layout>);
    for line in io::stdin().lines() {
        let numbers: Vec<u32> = line?.split(' ').map(str::parse).collect::<Result<_, _>>()?;
        let [zoom, x, y] = numbers[..] else { return Err("write ZOOM X Y".into()) };
        let tile = TileId::new(u8::try_from(zoom + 2)?, x * 4, y * 4).ok_or("no such tile")?;
        let task = pyramid.task(tile, pyramid.source_of(tile), false);
        let index = match indexes.entry(task.source) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let stored = archive.read(task.source)?.ok_or("the archive lacks that tile")?;
                place.insert(TileIndex::new(&stored, &style)?)
            }
        };
        last_layout.take_if(|layout| layout.sheet() != task.sheet);
        let layout = last_layout.get_or_insert_with(|| painter.lay_out(index, task));
        black_box(painter.paint(
            Subject::of_tile(index, layout),
            task,
            Size::new(BLOCK_PX, BLOCK_PX).rect(),
        ));
        println!("drawn");
    }
    Ok(())
}
