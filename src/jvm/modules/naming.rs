//! The name that the module system derives from a jar's file name.

/// The name of the automatic module in a file such as `commons-lang3-3.12.jar`. It may be illegal.
pub(crate) fn automatic_name(file_name: &str) -> String {
    let stem = file_name.strip_suffix(".jar").unwrap_or(file_name);
    let starts_version = |&hyphen: &usize| {
        let number = stem[hyphen + 1..].split('.').next().unwrap_or_default();
        !number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit())
    };
    let end = stem.match_indices('-').map(|(hyphen, _)| hyphen).find(starts_version).unwrap_or(stem.len());
    let parts = stem[..end].split(|character: char| !character.is_ascii_alphanumeric());
    parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(".")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_name_loses_its_version_and_its_punctuation() {
        for (file, name) in [
            ("commons-lang3-3.12.jar", "commons.lang3"),
            ("a--b_c-1.jar", "a.b.c"),
            ("a-1x-2.0-SNAPSHOT.jar", "a.1x"),
            ("-a-.jar", "a"),
            ("spark-core_2.13-4.0.jar", "spark.core.2.13"),
        ] {
            assert_eq!(automatic_name(file), name);
        }
    }
}
