"""Lays the pictures of the `film` scenario out as one image: a row for each client."""

from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from tables import Row

GAP, CAPTION = 8, 30


def save(rows: list[Row], path: Path) -> None:
    films = [
        [(f"{row['peer']}, {key}", Image.open(str(row[key]))) for key in row if key.endswith(" s")]
        for row in rows
    ]
    width, height = films[0][0][1].size
    size = len(films[0]) * (width + GAP) + GAP, len(films) * (height + CAPTION) + GAP
    sheet = Image.new("RGB", size, "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.truetype("DejaVuSans.ttf", 18)
    for line, film in enumerate(films):
        for column, (caption, picture) in enumerate(film):
            left, top = GAP + column * (width + GAP), line * (height + CAPTION)
            pen.text((left, top + 6), caption, fill="black", font=font)
            sheet.paste(picture, (left, top + CAPTION))
    sheet.save(path, optimize=True)
