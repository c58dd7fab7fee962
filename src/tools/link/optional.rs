//! The use of a missing library that its user declares optional.

/// All the findings of one jar for one such library share this.
#[derive(Debug)]
pub(crate) struct OptionalUse {
    /// What declares it, in words that follow "by".
    pub declaration: String,
    /// The package around the classes that use it, such as `shop`. It is empty if they have none in common.
    pub user: String,
    /// The package of the library, such as `org/zip`. `None` if some class is there below it, so that
    /// no pattern can stand for what is missing alone.
    pub library: Option<String>,
}

/// The innermost package that has both of these packages in it or below.
pub(crate) fn common_package<'a>(one: &'a str, other: &str) -> &'a str {
    let shared = one.split('/').zip(other.split('/')).take_while(|(a, b)| a == b);
    let length: usize = shared.map(|(part, _)| part.len() + 1).sum();
    &one[..length.saturating_sub(1)]
}
