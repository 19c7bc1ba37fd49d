//! `--route` and `--record-gpx`. Places are metres east and north of the middle of the demo.

mod following;
mod recording;
mod screen;

use crate::support::{HELSINKI, Sandbox};

pub(crate) type Spot = (f64, f64);

/// With it, a replay runs on the virtual clock.
const VIRTUAL: &str = "--link 10MB/s,1ms --quality exact";

const M_PER_DEGREE: f64 = 111_195.0;

fn place((east, north): Spot) -> (f64, f64) {
    let lat = HELSINKI.0 + north / M_PER_DEGREE;
    (lat, HELSINKI.1 + east / M_PER_DEGREE / HELSINKI.0.to_radians().cos())
}

/// It has no times, so as a receiver it is ridden at 5 m/s.
pub(crate) fn gpx(corners: &[Spot]) -> String {
    let points = corners.iter().map(|&spot| {
        let (lat, lon) = place(spot);
        format!(r#"<trkpt lat="{lat:.7}" lon="{lon:.7}"/>"#)
    });
    format!("<gpx><trk><trkseg>{}</trkseg></trk></gpx>", points.collect::<String>())
}

/// What a receiver says some seconds after noon on 2025-06-01, while heading north.
pub(crate) fn nmea(second: u32, spot: Spot, m_per_s: f64) -> String {
    let (lat, lon) = place(spot);
    let time = format!("{}{:02}{:02}", 12 + second / 3600, second / 60 % 60, second % 60);
    let [lat, lon] = [lat, lon].map(|degrees| degrees.trunc() * 100.0 + degrees.fract() * 60.0);
    let body =
        format!("GPRMC,{time},A,{lat:09.4},N,{lon:010.4},E,{:.1},0.0,010625,,", m_per_s / 0.5144);
    sentence(&body)
}

pub(crate) fn sentence(body: &str) -> String {
    format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

/// A sandbox with `route.gpx`, and the way that is really ridden as `way.gpx`.
fn with_route(route: &[Spot], way: &[Spot]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("route.gpx", gpx(route));
    sandbox.write("way.gpx", gpx(way));
    sandbox
}

/// The text of each element of some name.
pub(crate) fn texts_of<'a>(xml: &'a str, name: &str) -> Vec<&'a str> {
    let (opening, closing) = (format!("<{name}>"), format!("</{name}>"));
    xml.split(&opening).skip(1).filter_map(|rest| Some(rest.split_once(&closing)?.0)).collect()
}
