//! One ride in every format.

use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use pocketmap_geo::{Features, LatLon};

use crate::writers::{fit, zip};

pub(crate) const RIDE: [(f64, f64); 4] =
    [(47.101, 9.501), (47.112, 9.512), (47.123, 9.523), (47.134, 9.534)];

fn each(write: impl Fn(usize, f64, f64) -> String) -> String {
    RIDE.iter().enumerate().map(|(index, &(lat, lon))| write(index, lat, lon)).collect()
}

/// The time of each point, as the writer of FIT has it.
fn time(index: usize) -> String {
    format!("2021-09-08T01:47:{}Z", 10 + index)
}

fn tcx_position(lat: f64, lon: f64) -> String {
    format!(
        "<Position><LatitudeDegrees>{lat}</LatitudeDegrees><LongitudeDegrees>{lon}</LongitudeDegrees></Position>"
    )
}

/// Each file with its kind, and whether it has times.
pub(crate) fn files() -> Vec<(&'static str, Vec<u8>, bool)> {
    let gpx = each(|at, lat, lon| {
        format!("<trkpt lat='{lat}' lon='{lon}'><time>{}</time></trkpt>\n", time(at))
    });
    let gpx = format!("<gpx><trk><trkseg>{gpx}</trkseg></trk></gpx>");
    let laps = each(|at, lat, lon| {
        let point =
            format!("<Trackpoint><Time>{}</Time>{}</Trackpoint>", time(at), tcx_position(lat, lon));
        format!("<Lap><Track>{point}<Trackpoint><Time/></Trackpoint></Track></Lap>")
    });
    let tcx = format!(
        "<TrainingCenterDatabase><Activities><Activity>{laps}</Activity></Activities></TrainingCenterDatabase>"
    );
    let line = each(|_, lat, lon| format!("{lon}, {lat},0\n"));
    let kml = format!(
        "<kml><Placemark><LineString><coordinates>{line}</coordinates></LineString></Placemark></kml>"
    );
    let track = each(|at, _, _| format!("<when>{}</when>", time(at)))
        + &each(|_, lat, lon| format!("<gx:coord>{lon} {lat} 3</gx:coord>"));
    let track = format!("<kml><Placemark><gx:Track>{track}</gx:Track></Placemark></kml>");
    let json = each(|at, lat, lon| format!("{}[{lon},{lat}]", if at > 0 { "," } else { "" }));
    let json = format!(
        r#"{{"type":"Feature","geometry":{{"type":"LineString","coordinates":[{json}]}}}}"#
    );
    let csv = each(|at, lat, lon| {
        format!("{};{lat};{lon}\r\n", time(at).replace(['T', 'Z'], " ")).replace('.', ",")
    });
    let mut gzip = GzEncoder::new(Vec::new(), Compression::none());
    gzip.write_all(format!("   {tcx}").as_bytes()).unwrap();
    vec![
        ("gpx", gpx.into(), true),
        ("tcx", tcx.into(), true),
        (
            "kmz",
            zip(&[("doc.kml", b"<kml><NetworkLink/></kml>"), ("layers/a.KML", kml.as_bytes())]),
            false,
        ),
        ("zip", zip(&[("1.fit", &fit(&RIDE)), ("__MACOSX/._1.fit", b"\0")]), true),
        ("kml", kml.into(), false),
        ("kml track", track.into(), true),
        ("geojson", json.into(), false),
        ("csv", format!("Time;Latitude;Longitude\r\n{csv}").into(), true),
        ("fit", fit(&RIDE), true),
        ("gzip", gzip.finish().unwrap(), true),
    ]
}

pub(crate) fn line_of(features: &Features) -> Vec<(f64, f64)> {
    let points = features.lines.iter().flat_map(|line| &line.segments).flat_map(|it| &it.points);
    points.map(|at| ((at.lat * 1e5).round() / 1e5, (at.lon * 1e5).round() / 1e5)).collect()
}

fn read(text: &str) -> Features {
    Features::read(text.as_bytes()).unwrap()
}

#[test]
fn a_ride_reads_the_same_in_every_format() {
    let times_ms: Vec<_> = (0..4).map(|index| Some(1_631_065_630_000 + 1000 * index)).collect();
    for (kind, file, has_times) in files() {
        let features = Features::read(&file[..]).unwrap_or_else(|error| panic!("{kind}: {error}"));
        assert_eq!((line_of(&features), features.warning()), (RIDE.into(), None), "{kind}");
        let [segment] = &features.lines[0].segments[..] else { panic!("{kind} is in pieces") };
        assert_eq!(segment.times_ms, if has_times { &times_ms[..] } else { &[] }, "{kind}");
    }
}

#[test]
fn a_course_has_its_name_and_its_cues() {
    let place = tcx_position(RIDE[0].0, RIDE[0].1);
    let tcx = format!(
        "<TrainingCenterDatabase><Courses><Course><Name>Loop</Name><Track><Trackpoint>{place}</Trackpoint></Track>
         <CoursePoint><Name>Mill</Name>{place}<PointType>Left</PointType></CoursePoint>
         </Course></Courses></TrainingCenterDatabase>"
    );
    for file in [tcx.into_bytes(), fit(&RIDE)] {
        let Features { lines, points, .. } = Features::read(&file[..]).unwrap();
        assert_eq!(
            (&*lines[0].name, &*points[0].name, points[0].properties.get("cue")),
            ("Loop", "Mill", Some("left"))
        );
        assert!(points[0].at.distance_m(LatLon::new(RIDE[0].0, RIDE[0].1)) < 0.1);
    }
}

#[test]
fn a_garmin_route_follows_the_road_between_its_stops() {
    let features = read(
        "<gpx><rte><rtept lat='47.101' lon='9.501'><extensions><gpxx:RoutePointExtension>
         <gpxx:rpt lat='47.112' lon='9.512'><gpxx:Subclass>00</gpxx:Subclass></gpxx:rpt><gpxx:rpt lat='47.123' lon='9.523'/>
         </gpxx:RoutePointExtension></extensions></rtept><rtept lat='47.134' lon='9.534'/></rte></gpx>",
    );
    assert_eq!(line_of(&features), RIDE);
}

#[test]
fn a_placemark_has_its_style_wherever_that_is_defined() {
    let ring = |size: u8| {
        format!("<LinearRing><coordinates>1,1 {size},1 1,{size}</coordinates></LinearRing>")
    };
    let features = read(&format!(
        "<kml><Document><Folder><name>All</name><Placemark><styleUrl>#both</styleUrl><MultiGeometry>
           <Point><coordinates>3,4</coordinates></Point><Polygon><innerBoundaryIs>{}</innerBoundaryIs>
           <outerBoundaryIs>{}</outerBoundaryIs></Polygon></MultiGeometry><name>Farm</name>
           <description><![CDATA[<b>Old</b> <a href='x'>barn</a>]]></description>
           <ExtendedData><Data name='owner'><value>Co-op</value></Data></ExtendedData>
           <Style><LineStyle><width>7</width></LineStyle></Style></Placemark></Folder>
         <StyleMap id='both'><Pair><key>highlight</key><styleUrl>#loud</styleUrl></Pair>
           <Pair><key>normal</key><styleUrl>#calm</styleUrl></Pair></StyleMap>
         <gx:CascadingStyle kml:id='calm'><Style><LineStyle><color>ff0080c0</color><width>2</width></LineStyle>
           <PolyStyle><color>40ff0000</color></PolyStyle></Style></gx:CascadingStyle></Document></kml>",
        ring(2),
        ring(9)
    ));
    let area = &features.areas[0];
    assert_eq!(
        (&*area.name, &*features.points[0].name, area.rings[0][1].lon),
        ("Farm", "Farm", 9.0)
    );
    let keys = ["stroke", "stroke-width", "fill", "fill-opacity", "description", "owner"];
    assert_eq!(
        keys.map(|key| area.properties.get(key).unwrap()),
        ["#c08000", "7", "#0000ff", "0.25", "Old barn", "Co-op"]
    );
}

#[test]
fn a_table_with_names_or_other_facts_is_of_points() {
    let named = read("Name,MGRS,Depth\nWell,32T NT 39427 20853,12\n");
    assert_eq!(
        (&*named.points[0].name, named.points[0].properties.get("depth")),
        ("Well", Some("12"))
    );
    assert!(named.points[0].at.distance_m(LatLon::new(47.14, 9.52)) < 20.0);
    assert_eq!(read("id\tlat\tlng\n1\t47\t9\n2\t48\t9\n").points.len(), 2);
    assert_eq!(line_of(&read("lat,lon,ele\n47,9,1\n48,9,2\n")), [(47.0, 9.0), (48.0, 9.0)]);
}

#[test]
fn geojson_in_web_mercator_is_put_in_its_place_and_another_system_is_named() {
    let line =
        r#""type":"LineString","coordinates":[[1113194.9079,6446275.841],[0,-1118889.9749]]"#;
    let crs = |name: &str| format!(r#""crs":{{"type":"name","properties":{{"name":"{name}"}}}}"#);
    for text in [
        format!("{{{},{line}}}", crs("urn:ogc:def:crs:EPSG::3857")),
        format!("{{{line},{}}}", crs("EPSG:900913")),
    ] {
        assert_eq!(line_of(&read(&text)), [(50.0, 10.0), (-10.0, 0.0)]);
    }
    assert_eq!(
        read(&format!(r#"{{{},"coordinates":[9,47]}}"#, crs("EPSG:3857"))).points[0].at,
        LatLon::new(47.0, 9.0)
    );
    let refusal =
        Features::read(format!("{{{},{line}}}", crs("EPSG:25832")).as_bytes()).unwrap_err();
    assert!(refusal.to_string().starts_with("it is in EPSG:25832"), "{refusal}");
}

#[test]
fn many_small_polygons_count_as_the_points_that_they_have() {
    let squares = "[[[1,1],[2,1],[2,2],[1,2],[1,1]]],".repeat(300_000);
    assert_eq!(
        read(&format!(r#"{{"type":"MultiPolygon","coordinates":[{squares}[]]}}"#)).areas.len(),
        300_000
    );
}

#[test]
fn a_bomb_is_refused() {
    let kml = format!("<kml>{}", "<a>                                        </a>".repeat(1 << 20));
    let refusal = Features::read(&zip(&[("doc.kml", kml.as_bytes())])[..]).unwrap_err();
    assert!(refusal.to_string().contains("200 times its size"), "{refusal}");
}

#[test]
#[ignore = "needs ../shared/public"]
fn from_shared_fit_tcx_and_kml_files_give_their_facts() {
    let public = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/public");
    let table = std::fs::read_to_string(public.join("EXPECTED.tsv")).unwrap();
    let rows = table.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let rows: Vec<_> = rows
        .filter(|row| ["fit/", "tcx/", "kml/"].iter().any(|it| row[0].starts_with(it)))
        .collect();
    assert_eq!(rows.len(), 29);
    for row in rows {
        let features = Features::open(&public.join(row[0])).unwrap();
        let line = line_of(&features);
        let bounds = line.iter().fold([180.0, 90.0, -180.0, -90.0], |[w, s, e, n], (lat, lon)| {
            [lon.min(w), lat.min(s), lon.max(e), lat.max(n)]
        });
        let found = match row[1] {
            "line_bounds_wsen" => bounds.into(),
            "line_points" => vec![line.len() as f64],
            _ => vec![features.points.len() as f64],
        };
        let expected = row[2].split(',').map(|it| it.parse::<f64>().unwrap());
        assert!(expected.zip(&found).all(|(a, b)| (a - b).abs() < 1e-5), "{row:?}: {found:?}");
        assert_eq!(features.warning(), None, "{row:?}");
    }
}

#[test]
fn the_colour_of_one_file_in_a_zip_is_not_that_of_the_others() {
    let track = "<trk><trkseg><trkpt lat='47' lon='9'/></trkseg></trk>";
    let plain = format!("<gpx>{track}</gpx>");
    let red = format!("<gpx>{track}<extensions><color>red</color></extensions></gpx>");
    let file = zip(&[("plain.gpx", plain.as_bytes()), ("red.gpx", red.as_bytes())]);
    let lines = Features::read(&file[..]).unwrap().lines;
    let strokes: Vec<_> = lines.iter().map(|line| line.properties.get("stroke")).collect();
    assert_eq!(strokes, [None, Some("red")]);
}
