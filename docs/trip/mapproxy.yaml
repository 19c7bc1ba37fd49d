# Has MapServer draw streets.map into streets.mbtiles. See ../trip.md.
services: {}
sources:
  streets:
    type: mapserver
    req: { map: streets.map, layers: streets }
    mapserver: { binary: /usr/bin/mapserv, working_dir: . }
caches:
  streets:
    sources: [streets]
    grids: [from_south]
    cache: { type: mbtiles, filename: ./streets.mbtiles }
grids:
  # MBTiles counts rows from the south, and MapProxy writes them as the grid counts them.
  from_south: { base: GLOBAL_WEBMERCATOR, origin: sw }
