//! Results that are computed as asked, but are very likely not what the user wants.

/// One line on standard error. `text` names the cause and the remedy.
pub(super) fn warn(text: &str) {
    use std::io::Write;
    // A closed standard error must not end the run.
    let _ = writeln!(std::io::stderr(), "warning: {text}");
}
