//! Keys: taken from the environment, and kept out of what is shown or stored.

use std::fmt::Write;

use pocketmap_tile::{Failure, FailureKind};

/// Puts the values of environment variables in place of `${NAME}`, and notes what was missing.
pub(super) struct Keys {
    environment: fn(&str) -> Option<String>,
    missing: Option<String>,
}

impl Keys {
    pub(super) fn of_environment() -> Self {
        Self::new(|name| std::env::var(name).ok())
    }

    fn new(environment: fn(&str) -> Option<String>) -> Self {
        Self { environment, missing: None }
    }

    /// Fills in a header's value.
    pub(super) fn fill(&mut self, text: &str) -> String {
        self.fill_with(text, String::push_str)
    }

    /// Fills in an address, so that no value can end the part that it stands in.
    pub(super) fn fill_address(&mut self, text: &str) -> String {
        self.fill_with(text, |filled, value| {
            for byte in value.bytes() {
                // A percent sign stays, since keys are often handed out already escaped.
                if byte.is_ascii_alphanumeric() || b"-._~:%".contains(&byte) {
                    filled.push(byte.into());
                } else {
                    let _ = write!(filled, "%{byte:02X}");
                }
            }
        })
    }

    fn fill_with(&mut self, mut text: &str, push: impl Fn(&mut String, &str)) -> String {
        let mut filled = String::new();
        while let Some((before, rest)) = text.split_once("${")
            && let Some((name, after)) = rest.split_once('}')
        {
            filled.push_str(before);
            let value = (self.environment)(name).filter(|value| !value.trim().is_empty());
            if value.is_none() {
                self.missing.get_or_insert_with(|| name.into());
            }
            // The placeholder is never sent. It lets the rest of the text be checked.
            push(&mut filled, value.as_deref().map_or("0", str::trim));
            text = after;
        }
        filled + text
    }

    pub(super) fn all_found(self) -> Result<(), Failure> {
        let Some(name) = self.missing else { return Ok(()) };
        let message = format!(
            "this source needs the environment variable {}, which is not set",
            name.escape_debug()
        );
        Err(Failure::new(FailureKind::Unsupported, message))
    }
}

/// An address with no user, password, fragment, or query parameter that is named like a key.
pub(super) fn strip(address: &str) -> String {
    let address = address.split('#').next().unwrap_or_default();
    let (place, query) = address.split_once('?').unwrap_or((address, ""));
    let (scheme, rest) = place.split_at(place.find("://").map_or(0, |end| end + 3));
    let authority = rest.split('/').next().unwrap_or_default();
    let rest = &rest[authority.rfind('@').map_or(0, |at| at + 1)..];
    let kept: Vec<_> = query.split('&').filter(|pair| !pair.is_empty() && !is_key(pair)).collect();
    let separator = if kept.is_empty() { "" } else { "?" };
    format!("{scheme}{}{separator}{}", rest.trim_end_matches('/'), kept.join("&"))
}

fn is_key(parameter: &str) -> bool {
    const NAMES: [&str; 10] =
        ["api", "appcode", "appid", "auth", "expires", "jwt", "pass", "pwd", "sig", "tk"];
    const ENDINGS: [&str; 8] =
        ["connectid", "credential", "key", "password", "secret", "session", "signature", "token"];
    let (name, value) = parameter.split_once('=').unwrap_or((parameter, ""));
    let name = name.to_ascii_lowercase().replace(['-', '_'], "");
    let names_a_tile = value.starts_with('{');
    !names_a_tile
        && (NAMES.contains(&name.as_str()) || ENDINGS.iter().any(|ending| name.ends_with(ending)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys() -> Keys {
        Keys::new(|name| (name == "KEY").then(|| "a+b&c{z}\r\n".into()))
    }

    #[test]
    fn a_key_cannot_break_out_of_its_parameter() {
        let mut keys = keys();
        assert_eq!(keys.fill_address("?k=${KEY}&z={z}"), "?k=a%2Bb%26c%7Bz%7D&z={z}");
        assert_eq!(keys.fill("Bearer ${KEY}"), "Bearer a+b&c{z}");
        assert_eq!(keys.all_found(), Ok(()));
    }

    #[test]
    fn a_missing_variable_is_named() {
        let mut keys = keys();
        keys.fill("${KEY}${OTHER}");
        assert!(keys.all_found().unwrap_err().message.contains("variable OTHER"));
    }

    #[test]
    fn keys_go_and_what_tells_maps_apart_stays() {
        for (address, stripped) in [
            ("http://me:p@ss@host:1/", "http://host:1"),
            ("https://h/{z}@2x?access_token=1&style=dark&API-Key=2", "https://h/{z}@2x?style=dark"),
            (
                "https://h/t?quadkey={quadkey}&design=a&sig=3#x",
                "https://h/t?quadkey={quadkey}&design=a",
            ),
        ] {
            assert_eq!(strip(address), stripped);
        }
    }
}
