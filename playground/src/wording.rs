//! The library's advice, for a page that has no flags.

const COMPUTE: &str = "“Compute frames” fills in the limits and frames that a method omits";

/// The lines that follow a message. Of a help, each clause that names a flag is left out, or names the page's control.
pub fn notes(notes: &[String], help: Option<&str>) -> Vec<String> {
    let clauses = help.into_iter().flat_map(|help| help.split_inclusive(['?', ';'])).filter_map(|clause| {
        let clause = clause.trim().trim_end_matches(';');
        let mut flags = clause.split([' ', '`']).filter(|word| word.starts_with("--") || *word == "-cp");
        match flags.next() {
            None => Some(clause),
            Some("--auto") => Some(COMPUTE),
            Some(_) => None,
        }
    });
    let advice = clauses.filter(|clause| !clause.is_empty()).collect::<Vec<_>>().join("; ");
    let mut lines = notes.to_vec();
    if !advice.is_empty() {
        lines.push(format!("help: {advice}"));
    }
    lines
}
