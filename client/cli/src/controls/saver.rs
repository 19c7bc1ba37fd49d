//! The key that saves the area on screen.

use pocketmap::Map;

/// The regions that are being saved.
#[derive(Default)]
pub(super) struct Saver {
    /// Each with what to say of the layers that are left out.
    names: Vec<(String, String)>,
}

impl Saver {
    /// Starts saving, and says how that went.
    pub(super) fn start(&mut self, map: &mut Map) -> String {
        let regions = map.regions();
        let is_free = |name: &String| {
            regions.iter().all(|region| region.name.split('#').next() != Some(name))
        };
        let name = (1..).map(|number| format!("area-{number}")).find(is_free).unwrap_or_default();
        let left_out = match map.layers().save_view(&name) {
            Ok(left_out) => left_out,
            Err(error) => return error.to_string(),
        };
        let note = if left_out.is_empty() {
            String::new()
        } else {
            format!(", without {}", left_out.join(", "))
        };
        self.names.push((name, note));
        String::new()
    }

    /// How far saving has come, while it goes on.
    pub(super) fn progress(&self, map: &Map) -> String {
        self.names
            .last()
            .map(|(name, note)| {
                format!(
                    "saving {name}{note}: {} to go",
                    crate::units::counted(map.keeping() as u64, "tile", "tiles")
                )
            })
            .unwrap_or_default()
    }

    /// How saving went, once, when it has ended.
    pub(super) fn finish(&mut self, map: &mut Map) -> Option<String> {
        if self.names.is_empty() || map.keeping() > 0 {
            return None;
        }
        let news = self.names.drain(..).map(|(name, note)| match map.finish_region(&name) {
            Ok(true) => format!("saved {name}{note}"),
            Ok(false) => format!("{name} is incomplete; see `region resume`"),
            Err(error) => error.to_string(),
        });
        Some(news.collect::<Vec<_>>().join("\n"))
    }
}
