//! The sources that are built in, and the terms that come with them.

use pocketmap_tile::LatLon;
use reqwest::Url;

use super::{Policy, RemoteSpec, address};

struct Preset {
    name: &'static str,
    address: &'static str,
    builds: Option<&'static str>,
    mirror: Option<&'static str>,
    bulk_address: Option<&'static str>,
    attribution: &'static str,
    tile_px: u32,
    max_level: Option<u8>,
    start: (LatLon, u8),
    policy: Policy,
}

/// <https://operations.osmfoundation.org/policies/tiles/>
const OSM: Preset = Preset {
    name: "osm",
    address: "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    builds: None,
    mirror: None,
    bulk_address: None,
    attribution: "© OpenStreetMap contributors",
    tile_px: 256,
    max_level: Some(19),
    start: WORLD,
    policy: Policy { connections: Some(2), ..LOOKING_ONLY },
};

const LOOKING_ONLY: Policy = Policy { prefetch: false, bulk: false, ..Policy::OPEN };

/// It is meant for apps, and bars automated collection. The path of its tiles changes weekly, and
/// they are filed under its name.
const OPENFREEMAP: Preset = Preset {
    name: "openfreemap",
    address: "https://tiles.openfreemap.org/planet#tilejson",
    attribution: "OpenFreeMap © OpenMapTiles Data from OpenStreetMap",
    tile_px: 512,
    max_level: Some(14),
    policy: LOOKING_ONLY,
    ..OSM
};

const VERSATILES: Preset = Preset {
    name: "versatiles",
    address: "https://tiles.versatiles.org/tiles/osm/tiles.json",
    tile_px: 512,
    max_level: Some(14),
    ..OSM
};

/// <https://operations.osmfoundation.org/policies/vector/>
const OSM_VECTOR: Preset = Preset {
    name: "osm-vector",
    address: "https://vector.openstreetmap.org/shortbread_v1/tilejson.json",
    policy: Policy { margin: false, ..OSM.policy },
    ..VERSATILES
};

/// It documents cutting out an area, and discourages drawing a map straight from its builds.
const PROTOMAPS: Preset = Preset {
    name: "protomaps",
    address: "https://build.protomaps.com/",
    builds: Some("https://build-metadata.protomaps.dev/builds.json"),
    mirror: Some("https://data.source.coop/protomaps/openstreetmap/v4.pmtiles"),
    attribution: "© OpenStreetMap, ESA WorldCover",
    tile_px: 512,
    max_level: None,
    policy: Policy { connections: Some(2), viewing: false, ..Policy::OPEN },
    ..OSM
};

/// Their terms hold for any address on their hosts.
const BOUND_BY_HOST: [Preset; 4] = [OPENFREEMAP, VERSATILES, OSM_VECTOR, PROTOMAPS];

const WORLD: (LatLon, u8) = (LatLon::new(25.0, 10.0), 2);
const UNITED_STATES: (LatLon, u8) = (LatLon::new(39.0, -98.0), 4);

/// Ten requests a second stays under the million a day that NASA asks to be told about. USGS
/// states no limit and gets the same courtesy.
const PUBLIC_AGENCY: Policy = Policy { connections: Some(2), interval_ms: 100, ..Policy::OPEN };

const PRESETS: [Preset; 9] = [
    OSM,
    Preset {
        name: "usgs-topo",
        address: "https://basemap.nationalmap.gov/arcgis/rest/services/USGSTopo/MapServer/tile/{z}/{y}/{x}",
        attribution: "U.S. Geological Survey, National Geospatial Program",
        max_level: Some(16),
        start: UNITED_STATES,
        policy: PUBLIC_AGENCY,
        ..OSM
    },
    Preset {
        name: "usgs-imagery",
        address: "https://basemap.nationalmap.gov/arcgis/rest/services/USGSImageryOnly/MapServer/tile/{z}/{y}/{x}",
        attribution: "U.S. Geological Survey, National Geospatial Program",
        max_level: Some(16),
        start: UNITED_STATES,
        policy: PUBLIC_AGENCY,
        ..OSM
    },
    Preset {
        name: "nasa-blue-marble",
        address: "https://gibs.earthdata.nasa.gov/wmts/epsg3857/best/BlueMarble_ShadedRelief_Bathymetry/default/GoogleMapsCompatible_Level8/{z}/{y}/{x}.jpeg",
        attribution: "NASA Global Imagery Browse Services (GIBS)",
        max_level: Some(8),
        start: WORLD,
        policy: PUBLIC_AGENCY,
        ..OSM
    },
    OPENFREEMAP,
    VERSATILES,
    OSM_VECTOR,
    PROTOMAPS,
    Preset {
        name: "mapterhorn",
        address: "https://tiles.mapterhorn.com/tilejson.json",
        bulk_address: Some("https://download.mapterhorn.com/planet.pmtiles"),
        attribution: "mapterhorn.com/attribution",
        tile_px: 512,
        max_level: Some(12),
        policy: Policy { connections: Some(2), prefetch: false, ..Policy::OPEN },
        ..OSM
    },
];

impl Preset {
    fn spec(&self) -> RemoteSpec {
        RemoteSpec {
            address: self.address.into(),
            builds: self.builds.map(Into::into),
            mirror: self.mirror.map(Into::into),
            bulk_address: self.bulk_address.map(Into::into),
            name: Some(self.name.into()),
            credit: Some(self.attribution.into()),
            tile_px: Some(self.tile_px),
            max_level: self.max_level,
            centre: Some(self.start.0),
            zoom: Some(self.start.1),
            policy: self.policy,
            ..RemoteSpec::default()
        }
    }
}

pub(super) fn all() -> impl Iterator<Item = RemoteSpec> {
    PRESETS.iter().map(Preset::spec)
}

pub(super) fn named(name: &str) -> Option<RemoteSpec> {
    PRESETS.iter().find(|preset| preset.name.eq_ignore_ascii_case(name)).map(Preset::spec)
}

/// Whether an address, or a template, is on OpenStreetMap's own tile servers.
pub(super) fn is_osm(address: &str) -> bool {
    let Ok(url) = Url::parse(&address::tidy(address)) else { return false };
    let host = format!(".{}", url.host_str().unwrap_or_default().trim_end_matches('.'));
    [".tile.openstreetmap.org", ".tile.osm.org"].iter().any(|servers| host.ends_with(servers))
}

/// Holds a description to a provider's policy if it leads there, however it was typed.
pub(super) fn enforce(spec: &RemoteSpec) -> RemoteSpec {
    let mut spec = spec.clone();
    if is_osm(&spec.address) {
        spec.address = OSM.address.into();
        spec.name.get_or_insert_with(|| OSM.name.into());
        spec.credit = Some(OSM.attribution.into());
        spec.policy = spec.policy.and(OSM.policy);
        spec.headers.retain(|(name, _)| {
            !["cache-control", "pragma"].iter().any(|banned| name.eq_ignore_ascii_case(banned))
        });
    }
    let host = spec.host();
    for preset in BOUND_BY_HOST.iter().filter(|it| it.spec().host() == host.trim_end_matches('.')) {
        spec.policy = spec.policy.and(preset.policy);
    }
    spec
}

pub(super) fn bulk_refusal(identity: &str) -> String {
    let is_open_map = |preset: &&Preset| preset.policy.bulk && preset.bulk_address.is_none();
    let open = PRESETS.iter().filter(is_open_map).map(|preset| preset.name);
    format!(
        "the usage policy of {identity} forbids saving regions and exporting tiles. Use an MBTiles \
         or PMTiles file, a server of your own, a provider whose terms allow offline use, or one \
         of the sources {}",
        open.collect::<Vec<_>>().join(", ")
    )
}

pub(super) fn viewing_refusal(identity: &str) -> String {
    format!(
        "{identity} allows saving an area, and not drawing a map straight from its server. Save \
         the area first, or look at openfreemap"
    )
}
