//! What VTK's XML files share.

use crate::error::{Error, Result};

pub(super) fn opening(kind: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">"
    )
}

/// A name as the value of an attribute. XML has no way to write most control characters.
pub(super) fn attribute(what: &'static str, name: &str) -> Result<String> {
    if name.is_empty()
        || name.contains(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'))
    {
        return Err(Error::parameter(
            what,
            format!("got {name:?}; give one or more printable characters"),
        ));
    }
    Ok(name
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;"))
}
