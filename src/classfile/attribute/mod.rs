//! The one table of attributes: those of JVMS 4.7, Valhalla's, and those that JDK tools write.

pub mod frame;
pub mod layout;
pub mod walk;

use super::Tag;
use super::attribute::layout::Item::{self, *};
use super::attribute::layout::{ANNOTATION, TYPE_ANNOTATION, class, utf8};
use super::flags::Owner;

/// What an attribute can belong to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Class,
    Field,
    Method,
    Code,
    /// A record component.
    Component,
}

macro_rules! attributes {
    ($($name:ident since $major:literal in $($place:ident)|+ = $layout:expr;)*) => {
        /// A known attribute. A variant's name is the attribute's.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum AttributeKind { $($name,)* }

        impl AttributeKind {
            pub const ALL: &[AttributeKind] = &[$(AttributeKind::$name,)*];

            #[inline]
            pub fn from_name(name: &[u8]) -> Option<AttributeKind> {
                $(if name == stringify!($name).as_bytes() { return Some(AttributeKind::$name); })*
                None
            }

            pub fn name(self) -> &'static str {
                match self { $(AttributeKind::$name => stringify!($name),)* }
            }

            /// The first major version that has it.
            pub fn since(self) -> u16 {
                match self { $(AttributeKind::$name => $major,)* }
            }

            pub fn belongs_in(self, place: Place) -> bool {
                match self { $(AttributeKind::$name => matches!(place, $(Place::$place)|+),)* }
            }

            pub fn layout(self) -> &'static [Item] {
                match self { $(AttributeKind::$name => const { $layout },)* }
            }
        }
    };
}

const fn module(name: &'static str) -> Item {
    Index(name, Some(Tag::Module))
}

const fn package(name: &'static str) -> Item {
    Index(name, Some(Tag::Package))
}

const CLASSES: &[Item] = &[List("classes", &[class("class_index")])];
const ANNOTATIONS: &[Item] = &[List("annotations", ANNOTATION)];
const TYPE_ANNOTATIONS: &[Item] = &[List("annotations", TYPE_ANNOTATION)];
const PARAMETER_ANNOTATIONS: &[Item] = &[ShortList("parameter_annotations", ANNOTATIONS)];

// The rows stand in the order in which the JASM assembler writes attributes unless told otherwise,
// which is AsmTools' order. Released text depends on it, so a new row must not reorder the others.
attributes! {
    ConstantValue since 45 in Field = &[Index("constantvalue_index", None)];
    Exceptions since 45 in Method = &[List("exception_index_table", &[class("exception_index")])];
    SourceFile since 45 in Class = &[utf8("sourcefile_index")];
    SourceDebugExtension since 49 in Class = &[Text("debug_extension")];
    Record since 60 in Class =
        &[List("components", &[utf8("name_index"), utf8("descriptor_index"), Attributes(Place::Component)])];
    InnerClasses since 45 in Class = &[List("classes", &[
        class("inner_class_info_index"),
        class("outer_class_info_index"),
        utf8("inner_name_index"),
        Flags("inner_class_access_flags", Owner::InnerClass),
    ])];
    Synthetic since 45 in Class | Field | Method = &[];
    Deprecated since 45 in Class | Field | Method = &[];
    Signature since 49 in Class | Field | Method | Component = &[utf8("signature_index")];
    MethodParameters since 52 in Method =
        &[ShortList("parameters", &[utf8("name_index"), Flags("access_flags", Owner::Parameter)])];
    Code since 45 in Method = &[
        Bytecode,
        List("exception_table", &[Pc("start_pc"), Pc("end_pc"), Pc("handler_pc"), class("catch_type")]),
        Attributes(Place::Code),
    ];
    AnnotationDefault since 49 in Method = &[ElementValue];
    LineNumberTable since 45 in Code = &[List("line_number_table", &[Pc("start_pc"), U2("line_number")])];
    LocalVariableTable since 45 in Code = &[List("local_variable_table", &[
        Pc("start_pc"), PcLength("length"), utf8("name_index"), utf8("descriptor_index"), U2("index"),
    ])];
    LocalVariableTypeTable since 49 in Code = &[List("local_variable_type_table", &[
        Pc("start_pc"), PcLength("length"), utf8("name_index"), utf8("signature_index"), U2("index"),
    ])];
    StackMapTable since 50 in Code = &[List("entries", &[Frame])];
    StackMap since 45 in Code = &[List("entries", &[
        Pc("offset"), List("locals", &[VerificationType]), List("stack", &[VerificationType]),
    ])];
    CharacterRangeTable since 45 in Code = &[List("character_range_table", &[
        Pc("start_pc"), Pc("end_pc"), U4("character_range_start"), U4("character_range_end"), U2("flags"),
    ])];
    RuntimeVisibleAnnotations since 49 in Class | Field | Method | Component = ANNOTATIONS;
    RuntimeInvisibleAnnotations since 49 in Class | Field | Method | Component = ANNOTATIONS;
    RuntimeVisibleTypeAnnotations since 52 in Class | Field | Method | Code | Component = TYPE_ANNOTATIONS;
    RuntimeInvisibleTypeAnnotations since 52 in Class | Field | Method | Code | Component = TYPE_ANNOTATIONS;
    RuntimeVisibleParameterAnnotations since 49 in Method = PARAMETER_ANNOTATIONS;
    RuntimeInvisibleParameterAnnotations since 49 in Method = PARAMETER_ANNOTATIONS;
    BootstrapMethods since 51 in Class = &[List("bootstrap_methods", &[
        Index("bootstrap_method_ref", Some(Tag::MethodHandle)),
        List("bootstrap_arguments", &[Index("bootstrap_argument", None)]),
    ])];
    NestHost since 55 in Class = &[class("host_class_index")];
    NestMembers since 55 in Class = CLASSES;
    PermittedSubclasses since 61 in Class = CLASSES;
    EnclosingMethod since 49 in Class = &[class("class_index"), Index("method_index", Some(Tag::NameAndType))];
    LoadableDescriptors since 69 in Class = &[List("descriptors", &[utf8("descriptor_index")])];
    Preload since 63 in Class = CLASSES;
    Module since 53 in Class = &[
        module("module_name_index"),
        Flags("module_flags", Owner::Module),
        utf8("module_version_index"),
        List("requires", &[
            module("requires_index"), Flags("requires_flags", Owner::Requires), utf8("requires_version_index"),
        ]),
        List("exports", &[
            package("exports_index"),
            Flags("exports_flags", Owner::Exports),
            List("exports_to", &[module("exports_to_index")]),
        ]),
        List("opens", &[
            package("opens_index"),
            Flags("opens_flags", Owner::Exports),
            List("opens_to", &[module("opens_to_index")]),
        ]),
        List("uses", &[class("uses_index")]),
        List("provides", &[
            class("provides_index"), List("provides_with", &[class("provides_with_index")]),
        ]),
    ];
    ModulePackages since 53 in Class = &[List("packages", &[package("package_index")])];
    ModuleMainClass since 53 in Class = &[class("main_class_index")];
    ModuleTarget since 53 in Class = &[utf8("target_platform_index")];
    ModuleHashes since 53 in Class =
        &[utf8("algorithm_index"), List("hashes", &[module("module_name_index"), Bytes("hash")])];
    ModuleResolution since 53 in Class = &[U2("resolution_flags")];
    SourceID since 45 in Class = &[utf8("source_id_index")];
    CompilationID since 45 in Class = &[utf8("compilation_id_index")];
}
