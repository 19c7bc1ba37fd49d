"""MapLibre Native's side of vector.py. Usage: maplibre.py STYLE.json WIDTH HEIGHT

For each "ZOOM LATITUDE LONGITUDE [FILE.png]" on standard input it draws that view, and prints a line.
"""

import sys
from pathlib import Path

from pymgl import Map  # type: ignore[import-not-found]

view = Map(Path(sys.argv[1]).read_text(), int(sys.argv[2]), int(sys.argv[3]))
for line in sys.stdin:
    zoom, latitude, longitude, *picture = line.split()
    view.setCenter(float(longitude), float(latitude))
    view.setZoom(int(zoom) - 1)  # Its tiles are 512 px.
    if picture:
        Path(picture[0]).write_bytes(view.renderPNG())
    else:
        view.renderBuffer()
    print("drawn", flush=True)
