//! Places by name, in Nominatim's JSON.

use hyper::StatusCode;
use hyper::http::request::Parts;
use pocketmap_source::places::nominatim;

use super::Site;
use super::reply::{Refusal, Reply, tagged};
use crate::origin::Origin;
use crate::workers::Urgency;

pub(super) async fn reply<O: Origin>(site: &Site<O>, request: &Parts) -> Result<Reply, Refusal> {
    let Some(places) = site.options.places.clone() else {
        let reason = "this server has no places; start it with --places FILE";
        return Err(Refusal::new(StatusCode::NOT_FOUND, reason));
    };
    let query = nominatim::from_query_string(request.uri.query().unwrap_or_default())
        .map_err(|reason| Refusal::new(StatusCode::BAD_REQUEST, reason))?;
    let search = move || Ok(nominatim::to_json(&places.search(&query)));
    let found = site.searches.run(Urgency::Screen, search).await?;
    Ok(tagged(request, "application/json; charset=utf-8", site.keep(0), found.into()))
}
