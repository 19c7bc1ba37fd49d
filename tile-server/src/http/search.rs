//! Places by name, in Nominatim's JSON.

use hyper::StatusCode;
use hyper::http::request::Parts;
use pocketmap_source::places::nominatim;

use super::Site;
use super::reply::{Refusal, Reply, tagged};
use crate::origin::Origin;
use crate::workers::Urgency;

/// For how long a relay remembers what its upstream found.
const LIFETIME_S: u32 = 24 * 3600;

pub(super) async fn reply<O: Origin>(site: &Site<O>, request: &Parts) -> Result<Reply, Refusal> {
    let mut query = nominatim::from_query_string(request.uri.query().unwrap_or_default())
        .map_err(|reason| Refusal::new(StatusCode::BAD_REQUEST, reason))?;
    let found = match site.options.places.clone() {
        Some(places) => {
            let search = move || Ok(nominatim::to_json(&places.search(&query)));
            Some(site.searches.run(Urgency::Screen, search).await?.into())
        }
        None => {
            query.text = query.text.to_lowercase();
            site.origin.pass_on("search", &nominatim::to_query_string(&query), LIFETIME_S).await?
        }
    };
    let reason = "this server has no places; start it with --places FILE";
    let found = found.ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, reason))?;
    Ok(tagged(request, "application/json; charset=utf-8", site.keep(0), found))
}
