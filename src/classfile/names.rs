//! The names of classes and packages, whose internal form has slashes where Java has dots (JVMS 4.2.1).

use crate::text::{literal, mutf8};

/// `java/lang/String` of `java.lang.String`.
pub(crate) fn internal_form(name: &str) -> String {
    name.replace('.', "/")
}

/// As [`internal_form`], for the bytes of a name, which need not be text.
pub(crate) fn with_slashes(name: &[u8]) -> Vec<u8> {
    name.iter().map(|&byte| if byte == b'.' { b'/' } else { byte }).collect()
}

/// `java.lang.String` of `java/lang/String`.
pub(crate) fn dotted(name: &str) -> String {
    name.replace('/', ".")
}

/// `java/lang` of `java/lang/String`.
pub(crate) fn package(class: &[u8]) -> &[u8] {
    &class[..memchr::memrchr(b'/', class).unwrap_or(0)]
}

/// As [`package`], for a name that is text.
pub(crate) fn package_of(class: &str) -> &str {
    &class[..package(class.as_bytes()).len()]
}

/// `String` of `java/lang/String`.
pub(crate) fn simple_name(class: &str) -> &str {
    &class[memchr::memrchr(b'/', class.as_bytes()).map_or(0, |slash| slash + 1)..]
}

/// Modified UTF-8 as the name of a file. What has no spelling there is escaped.
pub(crate) fn file_name(name: &[u8]) -> String {
    mutf8::decode(name).unwrap_or_else(|| literal::display(name).replace('\\', "_"))
}
