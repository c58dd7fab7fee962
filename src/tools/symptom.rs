//! What stays the same of a finding while the class around it changes.

use crate::jvm::{Finding, Verdict};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Symptom {
    pub verdict: Verdict,
    code: &'static str,
    /// The class that is missing, or else the wording.
    gist: String,
}

impl Symptom {
    pub(crate) fn of(finding: &Finding) -> Symptom {
        let missing = finding.target().filter(|_| finding.is_undecided()).map(String::from);
        let gist = missing.unwrap_or_else(|| gist(finding.problem()));
        Symptom { verdict: finding.verdict, code: finding.diagnostic().code(), gist }
    }
}

/// A message less what it quotes, the place before its last colon, and its numbers.
fn gist(message: &str) -> String {
    let unquoted: String = message.split('`').step_by(2).collect();
    let problem = unquoted.rsplit(": ").next().unwrap_or_default();
    problem.split(' ').filter(|word| !word.contains(|it: char| it.is_ascii_digit())).collect()
}
