//! GPX and GeoJSON.

use std::io::{self, Read};
use std::path::Path;

use pocketmap_geo::{
    Features, LatLon, MAX_FILE_BYTES, MAX_POSITIONS, NamedPoint, Utf8Reader, write_gpx,
};

const GPX: &str = r#"<?xml version="1.0"?>
<g:gpx xmlns:g="http://www.topografix.com/GPX/1/1">
  <g:metadata><g:name>Not a track</g:name></g:metadata>
  <g:wpt lat="60.1" lon="24.9"><g:name> Caf&#233; &amp; <![CDATA[<bår>]]></g:name></g:wpt>
  <g:trk>
    <g:name>Ride</g:name>
    <g:extensions><g:name>Red</g:name><g:trkpt lat="0" lon="0"/></g:extensions>
    <g:trkseg>
      <g:trkpt lat="1" lon="2"/>
      <g:trkpt lon='4' lat='3'><g:time>1970-01-01T02:00:01.5+02:00</g:time></g:trkpt>
    </g:trkseg>
    <g:trkseg/>
    <g:trkseg><g:trkpt lat="5" lon="6"><g:time>1970-01-01T00:00:02</g:time></g:trkpt></g:trkseg>
  </g:trk>
  <g:rte><g:rtept lat="7" lon="8"><g:name>Turn left</g:name></g:rtept></g:rte>
</g:gpx>"#;

const GEOJSON: &str = r#"{"features": [
  {"geometry": {"coordinates": [[[[0, 0], [9, 0], [9, 9], [0, 0]], [[5, 1], [8, 1], [8, 4]]],
                                [[[190, 0, 55], [191, 0, 55], [191, 1, 55]]]],
                "type": "MultiPolygon"},
   "properties": {"title": "x", "NAME": "Pårk\n\u001b[2J"}, "type": "Feature"},
  {"type": "Feature", "properties": null, "geometry": null},
  {"type": "Feature", "properties": {"name": 66}, "geometry": {"type": "GeometryCollection",
   "geometries": [{"type": "MultiLineString", "coordinates": [[[1, 2], [3, 4]], [], [[5, 6]]]},
                  {"type": "Point", "coordinates": [24.9, 60.1]}]}}
], "type": "FeatureCollection"}"#;

fn read(text: &str) -> Features {
    Features::read(text.as_bytes()).unwrap()
}

fn refusal(input: impl Read) -> String {
    Features::read(input).unwrap_err().to_string()
}

#[test]
fn gpx_keeps_segments_apart_with_their_times() {
    let Features { lines, points, .. } = read(GPX);
    assert_eq!(points, [NamedPoint::new("Café & <bår>", LatLon::new(60.1, 24.9))]);
    let [ride, route] = &lines[..] else { panic!("{lines:?}") };
    assert_eq!((&*ride.name, &*route.name), ("Ride", ""));
    assert_eq!(ride.segments[0].points, [LatLon::new(1.0, 2.0), LatLon::new(3.0, 4.0)]);
    let times: Vec<_> = ride.segments.iter().map(|segment| &segment.times_ms[..]).collect();
    assert_eq!(times, [&[None, Some(1500)][..], &[Some(2000)]]);
}

#[test]
fn written_gpx_reads_back_the_same() {
    let features = read(GPX);
    let mut written = Vec::new();
    write_gpx(&mut written, &features.points, &features.lines).unwrap();
    let again = Features::read(&written[..]).unwrap();
    assert_eq!((again.points, again.lines), (features.points, features.lines));
}

#[test]
fn geojson_members_come_in_any_order() {
    let Features { lines, areas, points, .. } = read(GEOJSON);
    let areas: Vec<_> =
        areas.iter().map(|area| (&*area.name, area.rings.len(), area.rings[0][0].lon)).collect();
    assert_eq!(areas, [("Pårk [2J", 2, 0.0), ("Pårk [2J", 1, -170.0)]);
    assert_eq!((&*lines[0].name, lines[0].segments.len()), ("66", 2));
    assert_eq!(points[0].at, LatLon::new(60.1, 24.9));
}

#[test]
fn text_reads_the_same_however_it_was_saved() {
    for clean in [GPX, GEOJSON] {
        // Long enough for characters to straddle the pieces in which it is read.
        let text = format!("\n\n{}", clean.replace('\n', &format!("\r\n{}", " ".repeat(5003))));
        let marked = format!("\u{feff}{text}");
        let forms: [Vec<u8>; 4] = [
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().map(|latin1| latin1 as u8).collect(),
        ];
        for form in forms {
            assert_eq!(Features::read(&form[..]).unwrap(), read(clean));
        }
    }
}

#[test]
fn a_character_is_whole_wherever_the_input_is_divided() {
    let text = "é€😀".repeat(20_000);
    let utf16: Vec<_> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for form in [text.as_bytes(), &utf16] {
        assert!(
            io::read_to_string(Utf8Reader::new(form, MAX_FILE_BYTES).unwrap()).unwrap() == text
        );
    }
}

#[test]
fn a_legacy_encoding_is_read_however_late_it_shows() {
    let name_in = |declaration: &str, name: &[u8]| {
        let start = format!("{declaration}<gpx>{}<wpt lat='1' lon='2'><name>", " ".repeat(200_000));
        let file = [start.as_bytes(), name, b"</name></wpt></gpx>"].concat();
        Features::read(&file[..]).unwrap().points.remove(0).name
    };
    assert_eq!(name_in("", b"Joe\x92s caf\xe9, 5 \x80"), "Joe’s café, 5 €");
    for name in ["Å", "Töölö", "Þórsmörk", "São João", "Ærø", "Straße", "À l'île", "Ñuñoa", "20°"]
    {
        let latin1: Vec<_> = name.chars().map(|letter| letter as u8).collect();
        assert_eq!(name_in("", &latin1), name);
        assert_eq!(name_in("<?xml version='1.0' encoding='UTF-8'?>", &latin1), name);
    }
    let cyrillic = "<?xml version='1.0' encoding='windows-1251'?>";
    assert_eq!(name_in(cyrillic, b"\xcc\xee\xf1\xf2"), "Мост");
    assert_eq!(name_in(cyrillic, "Мост".as_bytes()), "Мост");
}

#[test]
fn a_file_of_which_nothing_is_left_is_refused_with_the_first_mistake() {
    let swapped = "\n{\"type\": \"Point\",\n\"coordinates\": [37.5, 127.0]}";
    assert!(refusal(swapped.as_bytes()).starts_with("[37.5, 127.0] is not [longitude,"));
    assert!(
        refusal(&b"\n<gpx>\n<wpt lat='NaN' lon='1'/></gpx>"[..])
            .starts_with("line 3: a point lacks")
    );
    assert!(refusal(&GPX.as_bytes()[..30]).contains("cut short"));
    for half in ["[null, 60]", "[24, null]", "[[24]]"] {
        let text = format!("{{\"coordinates\": {half}}}");
        assert!(refusal(text.as_bytes()).contains("lacks a number"), "{half}");
    }
    for other in ["<svg/>", "{\"tiles\": []}", "60.1,24.9", "// {\"a\": 1,\"coordinates\": [1, 2]}"]
    {
        assert!(refusal(other.as_bytes()).contains("neither GPX"));
    }
}

#[test]
fn input_without_end_is_refused() {
    assert!(refusal(b"<gpx><".chain(io::repeat(b'a'))).contains("over 16 MiB"));
    assert!(refusal(format!("<gpx>{}", "<a>".repeat(100)).as_bytes()).contains("too deeply"));
    assert!(refusal(io::repeat(b'[')).contains("recursion limit"));
    let lines = format!("{{\"coordinates\": [{}", "[[1,1]],".repeat(MAX_POSITIONS / 2));
    assert!(refusal(lines.as_bytes()).contains("over 2000000 lines, rings and waypoints"));
}

#[test]
#[ignore = "needs ../shared/public"]
fn from_shared_public_files_give_their_facts() {
    let public = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/public");
    let table = std::fs::read_to_string(public.join("EXPECTED.tsv")).unwrap();
    let rows: Vec<Vec<_>> = table.lines().map(|line| line.split('\t').collect()).collect();
    let files = rows.chunk_by(|a, b| a[0] == b[0]);
    let files: Vec<_> = files
        .filter(|rows| ["gpx/", "geojson/"].iter().any(|dir| rows[0][0].starts_with(dir)))
        .collect();
    assert_eq!(files.len(), 20);
    for rows in files {
        let (name, features) = (rows[0][0], Features::open(&public.join(rows[0][0])).unwrap());
        let fact = |fact: &str| rows.iter().find(|row| row[1].starts_with(fact)).map(|row| row[2]);
        let count = |name: &str| fact(name).map_or(0, |count| count.parse::<usize>().unwrap());
        let segments = || features.lines.iter().flat_map(|line| &line.segments);
        if name.starts_with("gpx/") {
            let points: usize = segments().map(|segment| segment.points.len()).sum();
            let times = segments().flat_map(|segment| segment.times_ms.iter().flatten()).count();
            assert_eq!(points, count("track_points") + count("route_points"), "{name}");
            assert_eq!(features.points.len(), count("waypoints"), "{name}");
            assert!(
                count("route_points") > 0 || times == count("track_points_with_time"),
                "{name}"
            );
        } else {
            let holes = features.areas.iter().map(|area| area.rings.len() - 1).sum();
            assert_eq!(
                (features.areas.len(), holes),
                (count("polygons"), count("holes")),
                "{name}"
            );
        }
        let bounds = features.positions().fold([180.0, 90.0, -180.0, -90.0], |[w, s, e, n], at| {
            [at.lon.min(w), at.lat.min(s), at.lon.max(e), at.lat.max(n)]
        });
        let expected =
            fact("bounds_wsen").unwrap().split(',').map(|edge| edge.parse::<f64>().unwrap());
        assert!(
            expected.zip(bounds).all(|(expected, found)| (expected - found).abs() < 1e-6),
            "{name}"
        );
    }
}

#[test]
fn the_colours_in_the_extensions_of_gpx_become_simplestyle() {
    let style = |of_file: &str, of_track: &str| {
        let gpx = format!(
            r#"<gpx><trk><desc>By the
               lake</desc><extensions>{of_track}</extensions><trkseg><trkpt lat="1" lon="2">
               <extensions><color>red</color></extensions></trkpt></trkseg></trk>
               <extensions>{of_file}</extensions></gpx>"#
        );
        let properties = Features::read(gpx.as_bytes()).unwrap().lines.remove(0).properties;
        assert!(properties.facts().eq([("description", "By the lake")]));
        ["stroke", "stroke-opacity", "stroke-width"]
            .map(|key| properties.get(key).unwrap_or("").to_owned())
    };
    let garmin =
        "<gpxx:TrackExtension><gpxx:DisplayColor>DarkRed</gpxx:DisplayColor></gpxx:TrackExtension>";
    assert_eq!(style("", garmin), ["DarkRed", "", ""]);
    let topografix = "<fill><color>00FF00</color></fill><line><color>0000FF</color><opacity>0.7</opacity><width>6</width></line>";
    assert_eq!(style("<color>#111111</color>", topografix), ["0000FF", "0.7", "6"]);
    assert_eq!(style("<osmand:color>#80ff8800</osmand:color>", ""), ["#ff880080", "", ""]);
}

#[test]
fn a_feature_keeps_its_style_however_many_other_properties_it_has() {
    let others: String = (0..100).map(|it| format!(r#""key{it}":{it},"#)).collect();
    let file = format!(
        r#"{{"properties":{{{others}"Stroke":"red"}},"geometry":{{"coordinates":[1,2]}}}}"#
    );
    let properties = Features::read(file.as_bytes()).unwrap().points.remove(0).properties;
    assert_eq!((properties.facts().count(), properties.get("stroke")), (32, Some("red")));
}
