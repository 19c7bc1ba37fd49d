# What to draw. Put in your own box (west, south, east, north) and zooms.
coverages:
  trip: { bbox: [24.935, 60.164, 24.954, 60.179], srs: "EPSG:4326" }
seeds:
  streets: { caches: [streets], coverages: [trip], levels: { from: 10, to: 17 } }
