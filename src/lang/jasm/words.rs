//! JASM's own vocabulary, for the parser and the printer alike.

use crate::classfile::attribute::frame::FrameKind;
use crate::classfile::attribute::layout::Item;
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::flags::Owner;
use crate::classfile::opcode::{IMPDEP1, IMPDEP2};
use crate::classfile::{Tag, Version};

/// The modifier bit that asks for a Synthetic attribute.
pub(crate) const SYNTHETIC_ATTRIBUTE: u32 = 0x1_0000;
/// The modifier bit that asks for a Deprecated attribute.
pub(crate) const DEPRECATED_ATTRIBUTE: u32 = 0x2_0000;
/// From this major version the word `synthetic` is the flag; below it, the attribute.
pub(crate) const SYNTHETIC_FLAG_SINCE: u16 = 46;

/// The kind of constant that a word announces.
#[inline]
pub(crate) fn tag(word: &[u8]) -> Option<Tag> {
    Some(match word {
        b"Method" | b"Methodref" => Tag::Methodref,
        b"Field" | b"Fieldref" => Tag::Fieldref,
        b"Utf8" | b"Asciz" => Tag::Utf8,
        b"class" | b"Class" => Tag::Class,
        b"String" | b"string" => Tag::String,
        b"InterfaceMethod" | b"InterfaceMethodref" => Tag::InterfaceMethodref,
        b"NameAndType" => Tag::NameAndType,
        b"int" | b"Integer" => Tag::Integer,
        b"float" | b"Float" => Tag::Float,
        b"long" | b"Long" => Tag::Long,
        b"double" | b"Double" => Tag::Double,
        b"MethodType" => Tag::MethodType,
        b"MethodHandle" => Tag::MethodHandle,
        b"Dynamic" => Tag::Dynamic,
        b"InvokeDynamic" => Tag::InvokeDynamic,
        b"Module" => Tag::Module,
        b"Package" => Tag::Package,
        _ => return narrow_integer(word).map(|_| Tag::Integer),
    })
}

/// The published grammar's tags for these two, which are plain names in most places. It spells
/// `module` as `moduleContent` throughout.
pub(crate) fn module_tag(word: &[u8]) -> Option<Tag> {
    match word {
        b"module" | b"moduleContent" => Some(Tag::Module),
        b"package" => Some(Tag::Package),
        _ => None,
    }
}

/// The forms that start with `#`, each with what it does.
pub(crate) const DIRECTIVE_FORMS: [(&str, &str); 7] = [
    ("#[auto]", "Computes the `stack`, `locals` and frames that this class or method omits."),
    ("#[auto(all)]", "Computes all of `stack`, `locals` and the frames, whatever is written."),
    ("#[auto(off)]", "Leaves this class or method as it is written."),
    (
        "#[expect(VerifyError)]",
        "The verdict that `verify` must reach on this class: an error, or `accepted`.",
    ),
    ("#[allow(value-cut)]", "Silences a warning in this class, member or statement."),
    ("#let N = 300;", "Names a value, for `&N` and `&{N}`. `-DN=5` overrides it."),
    ("#repeat i in 0..&N { }", "Repeats what is in the braces. The end of the range is excluded."),
];

/// The descriptor letter of a tag that makes an Integer of a smaller type.
#[inline]
pub(crate) fn narrow_integer(word: &[u8]) -> Option<u8> {
    match word {
        b"byte" | b"Byte" => Some(b'B'),
        b"char" | b"Char" => Some(b'C'),
        b"short" | b"Short" => Some(b'S'),
        b"boolean" | b"Boolean" => Some(b'Z'),
        _ => None,
    }
}

/// The kinds of inline frame. The size of an `append` follows from its list.
pub(crate) const FRAME_KINDS: [(&str, FrameKind); 9] = [
    ("same", FrameKind::Same),
    ("stack1", FrameKind::SameLocals1StackItem),
    ("stack1_ex", FrameKind::SameLocals1StackItemExtended),
    ("chop1", FrameKind::Chop(1)),
    ("chop2", FrameKind::Chop(2)),
    ("chop3", FrameKind::Chop(3)),
    ("same_ex", FrameKind::SameExtended),
    ("append", FrameKind::Append(0)),
    ("full", FrameKind::Full),
];

/// The verification types that have no operand, in order of their tags.
pub(crate) const FRAME_ITEMS: [&str; 7] = ["bogus", "int", "float", "double", "long", "null", "this"];

/// The statements in a method that are not instructions.
pub(crate) const CODE_WORDS: [&str; 27] = [
    "try",
    "endtry",
    "catch",
    "var",
    "endvar",
    "type",
    "endtype",
    "line",
    "bytecode",
    "stack_frame_type",
    "stack_map_entry",
    "stack_map_frame",
    "locals_map",
    "stack_map",
    "unset_fields",
    "nonpriv",
    "priv",
    "ExceptionTable",
    "LineTable",
    "LineNumberTable",
    "LocalVariables",
    "LocalVariableTable",
    "LocalVariableTypes",
    "LocalVariableTypeTable",
    "StackMap",
    "StackMapTable",
    "Attribute",
];

/// Whether some AsmTools, or this parser, could take a word for something other than a name.
#[rustfmt::skip]
pub(crate) fn is_reserved(word: &[u8]) -> bool {
    tag(word).is_some() || matches!(word,
        b"abstract" | b"const" | b"default" | b"enum" | b"final" | b"native" | b"package" | b"private"
        | b"protected" | b"public" | b"static" | b"super" | b"synchronized" | b"throws" | b"volatile"
        | b"annotation" | b"bridge" | b"classfile" | b"extends" | b"file" | b"implements" | b"Inf" | b"Infinity"
        | b"interface" | b"mandated" | b"module" | b"open" | b"super_class" | b"this_class" | b"transient"
        | b"transitive" | b"varargs") || is_soft_keyword(word)
}

/// The keywords that AsmTools takes for a name wherever it cannot take a string.
#[rustfmt::skip]
pub(crate) fn is_soft_keyword(word: &[u8]) -> bool {
    matches!(word,
        b"ARRAY" | b"Arguments" | b"bits" | b"BootstrapMethod" | b"BootstrapMethods" | b"Component"
        | b"deprecated" | b"Descriptor" | b"EnclosingMethod" | b"entry_type" | b"exports" | b"frame_type"
        | b"identity" | b"INNER_TYPE" | b"InnerClass" | b"InnerClasses" | b"Length" | b"length" | b"line"
        | b"LineNumberTable" | b"LineTable" | b"LoadableDescriptors" | b"locals" | b"locals_map"
        | b"LocalVariables" | b"LocalVariableTable" | b"LocalVariableTypes" | b"LocalVariableTypeTable" | b"Name"
        | b"NaN" | b"NestHost" | b"NestMembers" | b"number_of_entries" | b"of" | b"offset" | b"offset_delta"
        | b"opens" | b"PermittedSubclasses" | b"provides" | b"Record" | b"requires" | b"Signature" | b"Slot"
        | b"SourceDebugExtension" | b"SourceFile" | b"stack" | b"stack_map" | b"StackMap" | b"StackMapTable"
        | b"Start" | b"strict" | b"synthetic" | b"to" | b"TYPE_ARGUMENT" | b"unset_fields" | b"uses" | b"value"
        | b"version" | b"WILDCARD" | b"with")
}

/// PicoJava's instructions: the name, the second byte, and whether it exists plain and with `priv_`.
#[rustfmt::skip]
const PICOJAVA: &[(&str, u8, bool, bool)] = &[
    ("load_ubyte", 0, true, true), ("load_byte", 1, true, true), ("load_char", 2, true, true),
    ("load_short", 3, true, true), ("load_word", 4, true, true), ("ret_from_sub", 5, true, false),
    ("ret_from_trap", 5, false, true), ("read_dcache_tag", 6, false, true), ("read_dcache_data", 7, false, true),
    ("load_char_oe", 10, true, true), ("load_short_oe", 11, true, true), ("load_word_oe", 12, true, true),
    ("read_icache_tag", 14, false, true), ("read_icache_data", 15, false, true), ("ncload_ubyte", 16, true, true),
    ("ncload_byte", 17, true, true), ("ncload_char", 18, true, true), ("ncload_short", 19, true, true),
    ("ncload_word", 20, true, true), ("powerdown", 22, false, true), ("read_scache_data", 23, false, true),
    ("ncload_char_oe", 26, true, true), ("ncload_short_oe", 27, true, true), ("ncload_word_oe", 28, true, true),
    ("cache_flush", 30, true, true), ("cache_index_flush", 31, false, true), ("store_byte", 32, true, true),
    ("store_short", 34, true, true), ("store_word", 36, true, true), ("write_dcache_tag", 38, false, true),
    ("write_dcache_data", 39, false, true), ("store_short_oe", 42, true, true), ("store_word_oe", 44, true, true),
    ("write_icache_tag", 46, false, true), ("write_icache_data", 47, false, true), ("ncstore_byte", 48, true, true),
    ("ncstore_short", 50, true, true), ("ncstore_word", 52, true, true), ("reset", 54, false, true),
    ("write_scache_data", 55, false, true), ("ncstore_short_oe", 58, true, true),
    ("ncstore_word_oe", 60, true, true), ("zero_line", 62, true, true), ("enter_sync_method", 63, true, false),
];

/// The two bytes of a named PicoJava instruction.
pub(crate) fn picojava(word: &str) -> Option<[u8; 2]> {
    let (name, privileged) = word.strip_prefix("priv_").map_or((word, false), |name| (name, true));
    let register = |prefix, first: u8| {
        let number =
            name.strip_prefix(prefix)?.parse::<u8>().ok().filter(|&number| privileged && number < 32)?;
        Some(first + number)
    };
    let row = PICOJAVA.iter().find(|row| row.0 == name && if privileged { row.3 } else { row.2 });
    let byte =
        row.map(|row| row.1).or_else(|| register("read_reg_", 64)).or_else(|| register("write_reg_", 96))?;
    Some([if privileged { IMPDEP2 } else { IMPDEP1 }, byte])
}

/// The `element_value` tag that a bare constant of this kind gets.
pub(crate) fn element_tag(tag: Option<Tag>) -> u8 {
    match tag {
        Some(Tag::Utf8) => b's',
        Some(Tag::Integer) => b'I',
        Some(Tag::Long) => b'J',
        Some(Tag::Float) => b'F',
        Some(Tag::Double) => b'D',
        _ => b'c',
    }
}

/// Whether an index of a Utf8 in this attribute's statement stands for a Class of that name.
pub(crate) fn wraps_utf8(kind: AttributeKind) -> bool {
    matches!(kind, AttributeKind::NestHost | AttributeKind::NestMembers | AttributeKind::PermittedSubclasses)
}

/// Whether a class attribute is just `Name VALUE;` or `Name VALUE, ...;`. Gives the value's layout,
/// and whether it is a list.
pub(crate) fn simple_statement(kind: AttributeKind) -> Option<(Item, bool)> {
    match *kind.layout() {
        _ if !kind.belongs_in(Place::Class) => None,
        [item @ (Item::Index(_, Some(_)) | Item::U2(_))] => Some((item, false)),
        [Item::List(_, &[item @ Item::Index(_, Some(_))])] => Some((item, true)),
        _ => None,
    }
}

/// The words after `AttributeOrder of`.
pub(crate) const ORDER_PLACES: [(&str, Place); 4] = [
    ("Field", Place::Field),
    ("Method", Place::Method),
    ("Code", Place::Code),
    ("Component", Place::Component),
];

/// One kind of module directive.
pub(crate) struct Directive {
    pub word: &'static str,
    pub subject: Tag,
    pub flags: Option<Owner>,
    /// The word before its list, and the kind of constant in it.
    pub targets: Option<(&'static str, Tag)>,
}

/// One directive, whose constants are `C`.
pub(crate) struct DirectiveRow<C> {
    pub subject: C,
    pub flags: u16,
    pub version: C,
    pub targets: Vec<C>,
}

impl Directive {
    pub(crate) fn has_version(&self) -> bool {
        self.flags == Some(Owner::Requires)
    }
}

/// In the order of their tables in the Module attribute.
pub(crate) const DIRECTIVES: [Directive; 5] = [
    Directive { word: "requires", subject: Tag::Module, flags: Some(Owner::Requires), targets: None },
    Directive {
        word: "exports",
        subject: Tag::Package,
        flags: Some(Owner::Exports),
        targets: Some(("to", Tag::Module)),
    },
    Directive {
        word: "opens",
        subject: Tag::Package,
        flags: Some(Owner::Exports),
        targets: Some(("to", Tag::Module)),
    },
    Directive { word: "uses", subject: Tag::Class, flags: None, targets: None },
    Directive { word: "provides", subject: Tag::Class, flags: None, targets: Some(("with", Tag::Class)) },
];

/// The attributes that have a row for each parameter.
pub(crate) const PARAMETER_TABLES: [AttributeKind; 3] = [
    AttributeKind::MethodParameters,
    AttributeKind::RuntimeVisibleParameterAnnotations,
    AttributeKind::RuntimeInvisibleParameterAnnotations,
];

pub(crate) const VARIABLE_TABLES: [AttributeKind; 2] =
    [AttributeKind::LocalVariableTable, AttributeKind::LocalVariableTypeTable];

/// The attribute that frames are written to.
pub(crate) fn frames_kind(version: Version) -> AttributeKind {
    if version.major < AttributeKind::StackMapTable.since() {
        AttributeKind::StackMap
    } else {
        AttributeKind::StackMapTable
    }
}

/// What opens an annotation of each attribute.
pub(crate) const ANNOTATION_OPENERS: [(&str, AttributeKind); 4] = [
    ("@+", AttributeKind::RuntimeVisibleAnnotations),
    ("@-", AttributeKind::RuntimeInvisibleAnnotations),
    ("@T+", AttributeKind::RuntimeVisibleTypeAnnotations),
    ("@T-", AttributeKind::RuntimeInvisibleTypeAnnotations),
];
