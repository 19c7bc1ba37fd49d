// Prints the layers of Protomaps' own light style for MapLibre.
const { layers, namedFlavor } = require("@protomaps/basemaps");

console.log(JSON.stringify(layers("map", namedFlavor("light"), { lang: "en" })));
