//! The one table of attributes: those of JVMS 4.7, Valhalla's, and those that JDK tools write.

mod annotation;
pub(crate) mod frame;
pub(crate) mod layout;
mod part;
pub(crate) mod walk;

pub(crate) use annotation::*;
use layout::{Item, class};
pub(crate) use part::*;

use super::Reader;
use super::draft::{Encode, Pieces};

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

#[derive(PartialEq)]
pub enum Fact {
    /// Only a debugger or a stack trace needs it.
    Debug,
    /// A JVM that reads it allows an owner just one.
    Single,
    /// The order of its rows means nothing.
    Unordered,
}

/// The structure that is the body of an attribute.
pub trait Known: Structure {
    const KIND: AttributeKind;
}

/// A row has the attribute's fields, or after `=` a layout that has a reader of its own.
macro_rules! attributes {
    ($($name:ident since $major:literal in $($place:ident)|+ $(, $fact:ident)*
        $({ $($fields:tt)* })? $(= $layout:expr)?;)*) => {
        $($(
            structures! { $name { $($fields)* } }

            impl Known for $name {
                const KIND: AttributeKind = AttributeKind::$name;
            }
        )?)*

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
                match self { $(AttributeKind::$name => const { $($layout)? $({ _ = stringify!($($fields)*); $name::LAYOUT })? },)* }
            }

            pub fn is(self, fact: Fact) -> bool {
                match self { $(AttributeKind::$name => [$(Fact::$fact),*].contains(&fact),)* }
            }
        }
    };
}

structures! {
    RecordComponent { name_index: Utf8Index, descriptor_index: Utf8Index, attributes: ComponentAttributes }
    InnerClass {
        inner_class_info_index: ClassIndex,
        outer_class_info_index: ClassIndex,
        inner_name_index: Utf8Index,
        inner_class_access_flags: InnerClassFlags,
    }
    Parameter { name_index: Utf8Index, access_flags: ParameterFlags }
    LineNumber { start_pc: Pc, line_number: U2 }
    LocalVariable { start_pc: Pc, length: PcLength, name_index: Utf8Index, descriptor_index: Utf8Index, index: U2 }
    LocalVariableType { start_pc: Pc, length: PcLength, name_index: Utf8Index, signature_index: Utf8Index, index: U2 }
    CharacterRange { start_pc: Pc, end_pc: Pc, character_range_start: U4, character_range_end: U4, flags: U2 }
    BootstrapMethod { bootstrap_method_ref: MethodHandleIndex, bootstrap_arguments: List<AnyIndex> as bootstrap_argument }
    Requires { requires_index: ModuleIndex, requires_flags: RequiresFlags, requires_version_index: Utf8Index }
    Exports { exports_index: PackageIndex, exports_flags: ExportsFlags, exports_to: List<ModuleIndex> as exports_to_index }
    Opens { opens_index: PackageIndex, opens_flags: ExportsFlags, opens_to: List<ModuleIndex> as opens_to_index }
    Provides { provides_index: ClassIndex, provides_with: List<ClassIndex> as provides_with_index }
    ModuleHash { module_name_index: ModuleIndex, hash: Bytes }
}

impl LocalVariable<View<'_>> {
    pub(crate) fn end_pc(&self) -> u32 {
        u32::from(self.start_pc) + u32::from(self.length)
    }
}

// The rows stand in the order in which the JASM assembler writes attributes unless told otherwise,
// which is AsmTools' order. Released text depends on it, so a new row must not reorder the others.
attributes! {
    ConstantValue since 45 in Field { constantvalue_index: AnyIndex };
    Exceptions since 45 in Method, Single { exception_index_table: List<ClassIndex> as exception_index };
    SourceFile since 45 in Class, Single, Debug { sourcefile_index: Utf8Index };
    SourceDebugExtension since 49 in Class, Single, Debug { debug_extension: Text };
    Record since 60 in Class, Single { components: List<RecordComponent> };
    InnerClasses since 45 in Class, Single { classes: List<InnerClass> };
    Synthetic since 45 in Class | Field | Method = &[];
    Deprecated since 45 in Class | Field | Method = &[];
    Signature since 49 in Class | Field | Method | Component, Single { signature_index: Utf8Index };
    MethodParameters since 52 in Method, Single { parameters: ShortList<Parameter> };
    Code since 45 in Method, Single = &[
        Item::Bytecode,
        Item::List("exception_table", &[
            Item::Pc("start_pc"), Item::Pc("end_pc"), Item::Pc("handler_pc"), class("catch_type"),
        ]),
        Item::Attributes(Place::Code),
    ];
    AnnotationDefault since 49 in Method, Single { default_value: ElementValue };
    LineNumberTable since 45 in Code, Debug { line_number_table: List<LineNumber> };
    LocalVariableTable since 45 in Code, Debug, Unordered { local_variable_table: List<LocalVariable> };
    LocalVariableTypeTable since 49 in Code, Debug, Unordered { local_variable_type_table: List<LocalVariableType> };
    StackMapTable since 50 in Code, Single = &[Item::List("entries", &[Item::Frame])];
    StackMap since 45 in Code = &[Item::List("entries", &[
        Item::Pc("offset"), Item::List("locals", &[Item::VerificationType]), Item::List("stack", &[Item::VerificationType]),
    ])];
    CharacterRangeTable since 45 in Code, Debug { character_range_table: List<CharacterRange> };
    RuntimeVisibleAnnotations since 49 in Class | Field | Method | Component, Single { annotations: List<Annotation> };
    RuntimeInvisibleAnnotations since 49 in Class | Field | Method | Component, Single { annotations: List<Annotation> };
    RuntimeVisibleTypeAnnotations since 52 in Class | Field | Method | Code | Component, Single
        { annotations: List<TypeAnnotation> };
    RuntimeInvisibleTypeAnnotations since 52 in Class | Field | Method | Code | Component, Single
        { annotations: List<TypeAnnotation> };
    RuntimeVisibleParameterAnnotations since 49 in Method, Single { parameter_annotations: ShortList<ParameterAnnotations> };
    RuntimeInvisibleParameterAnnotations since 49 in Method, Single { parameter_annotations: ShortList<ParameterAnnotations> };
    BootstrapMethods since 51 in Class, Single { bootstrap_methods: List<BootstrapMethod> };
    NestHost since 55 in Class, Single { host_class_index: ClassIndex };
    NestMembers since 55 in Class, Single { classes: List<ClassIndex> as class_index };
    PermittedSubclasses since 61 in Class, Single { classes: List<ClassIndex> as class_index };
    EnclosingMethod since 49 in Class, Single { class_index: ClassIndex, method_index: NameAndTypeIndex };
    LoadableDescriptors since 69 in Class { descriptors: List<Utf8Index> as descriptor_index };
    Preload since 63 in Class { classes: List<ClassIndex> as class_index };
    Module since 53 in Class, Unordered {
        module_name_index: ModuleIndex,
        module_flags: ModuleFlags,
        module_version_index: Utf8Index,
        requires: List<Requires>,
        exports: List<Exports>,
        opens: List<Opens>,
        uses: List<ClassIndex> as uses_index,
        provides: List<Provides>,
    };
    ModulePackages since 53 in Class { packages: List<PackageIndex> as package_index };
    ModuleMainClass since 53 in Class { main_class_index: ClassIndex };
    ModuleTarget since 53 in Class { target_platform_index: Utf8Index };
    ModuleHashes since 53 in Class, Unordered { algorithm_index: Utf8Index, hashes: List<ModuleHash> };
    ModuleResolution since 53 in Class { resolution_flags: U2 };
    SourceID since 45 in Class, Debug { source_id_index: Utf8Index };
    CompilationID since 45 in Class, Debug { compilation_id_index: Utf8Index };
}
