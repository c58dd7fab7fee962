//! The words that stand for numbers.

use crate::classfile::{Tag, flags};

/// The tag of a package in a Java Card export file.
pub(crate) const EXPORTED_PACKAGE: u8 = 13;

/// The verification types, by tag.
pub(crate) const VERIFICATION_TYPES: [&str; 9] = ["B", "I", "F", "D", "L", "N", "IO", "O", "NO"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keyword {
    /// One byte, which also tells how a string or a number straight after it is meant.
    Tag(Tag),
    /// Any other single byte.
    Byte(u8),
    /// Two bytes.
    Flag(u16),
}

macro_rules! tag_words {
    ($($tag:ident $shared:literal $($alias:literal)*;)*) => {
        const TAG_WORDS: &[&str] = &[$($shared, $($alias,)*)*];

        /// The spelling that every release of AsmTools knows too.
        pub(crate) fn spelling(tag: Tag) -> &'static str {
            match tag { $(Tag::$tag => $shared,)* }
        }

        #[inline]
        pub(crate) fn tag(word: &[u8]) -> Option<Tag> {
            $(if word == $shared.as_bytes() $(|| word == $alias.as_bytes())* { return Some(Tag::$tag); })*
            None
        }
    };
}

tag_words! {
    Utf8 "Utf8" "Asciz";
    Methodref "Method" "Methodref";
    NameAndType "NameAndType";
    Class "class" "Class";
    String "String" "string";
    Fieldref "Field" "Fieldref";
    InterfaceMethodref "InterfaceMethod" "InterfaceMethodref" "Interface";
    Integer "int" "Integer" "u4" "byte" "Byte" "char" "Char" "short" "Short" "boolean" "Boolean";
    Float "float" "Float";
    Long "long" "Long";
    Double "double" "Double";
    MethodHandle "MethodHandle";
    MethodType "MethodType";
    Dynamic "Dynamic";
    InvokeDynamic "InvokeDynamic";
    Module "Module";
    Package "Package";
}

impl Keyword {
    #[inline]
    pub(crate) fn from_word(word: &str) -> Option<Keyword> {
        if let Some(tag) = tag(word.as_bytes()) {
            return Some(Keyword::Tag(tag));
        }
        if let Some(tag) = VERIFICATION_TYPES.iter().position(|&name| name == word) {
            return Some(Keyword::Byte(tag as u8));
        }
        if word == "package" {
            return Some(Keyword::Byte(EXPORTED_PACKAGE));
        }
        flags::FLAGS.iter().find(|flag| flag.name == word).map(|flag| Keyword::Flag(flag.bit))
    }

    /// Its value and its size in bytes.
    pub(crate) fn number(self) -> (u64, usize) {
        match self {
            Keyword::Tag(tag) => (tag as u64, 1),
            Keyword::Byte(byte) => (byte.into(), 1),
            Keyword::Flag(bit) => (bit.into(), 2),
        }
    }
}

/// Every word that may stand in a list.
pub(crate) fn all() -> impl Iterator<Item = &'static str> {
    let others = ["package", "Attr", "Bytes", "Component"];
    (TAG_WORDS.iter().copied().chain(VERIFICATION_TYPES).chain(others))
        .chain(flags::FLAGS.iter().map(|flag| flag.name))
}
