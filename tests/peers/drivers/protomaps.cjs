// protomaps-leaflet's side of vector.py. Usage: node protomaps.cjs MAP.pmtiles WIDTH HEIGHT
// For each "ZOOM LATITUDE LONGITUDE [FILE.png]" on standard input it draws that view, and prints a line.
const fs = require("node:fs");
const readline = require("node:readline");
const { createCanvas } = require("@napi-rs/canvas");
const { PMTiles } = require("pmtiles");
const { Static } = require("protomaps-leaflet");

const [path, width, height] = [process.argv[2], +process.argv[3], +process.argv[4]];
const file = fs.openSync(path);
const source = {
  getKey: () => path,
  async getBytes(offset, length) {
    const bytes = new Uint8Array(length);
    fs.readSync(file, bytes, 0, length, offset);
    return { data: bytes.buffer };
  },
};

async function main() {
  const map = new Static({ url: new PMTiles(source), flavor: "light" });
  const canvas = createCanvas(width, height);
  const context = canvas.getContext("2d");
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [zoom, y, x, picture] = line.split(" ");
    await map.drawContext(context, width, height, { x: +x, y: +y }, +zoom);
    // The canvas only records until its pixels are read.
    context.getImageData(0, 0, width, height);
    if (picture) fs.writeFileSync(picture, canvas.toBuffer("image/png"));
    console.log("drawn");
  }
}

main();
