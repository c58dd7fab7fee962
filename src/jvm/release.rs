//! The JVM that is imitated, and each rule in which HotSpot's releases differ.
//!
//! A rule is a method with a name, so no other file of the verifier compares release numbers.

use std::ops::RangeInclusive;

use crate::classfile::Version;

/// The minor version of a class that uses preview features (JVMS 4.1).
const PREVIEW: u16 = u16::MAX;
const OLDEST_MAJOR: u16 = 45;
/// What a release adds to its number for its major version.
const MAJOR_OFFSET: u16 = 44;

/// A release of HotSpot, with or without `--enable-preview`.
///
/// ```
/// use classforge::{AssembleOptions, Hierarchy, Jvm, JvmError, Source, assemble, verify};
///
/// let source = Source::new("A.jasm", "class A version 61:0 {}");
/// let class = &assemble(&source, &AssembleOptions::default()).files[0].bytes;
/// let findings = verify(class, &Hierarchy::default().with_jvm(Jvm::new(11)));
/// assert_eq!(findings[0].jvm_error(), Some(JvmError::UnsupportedClassVersion));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Jvm {
    release: u16,
    preview: bool,
    /// Whether a newer class is judged by its own release.
    follows_class: bool,
}

/// Release 17, or a class's own if that is newer.
impl Default for Jvm {
    fn default() -> Self {
        Jvm::at_least(17)
    }
}

impl Jvm {
    /// The releases whose rules are known. A later one is taken to have those of the last.
    #[doc(hidden)]
    pub const RELEASES: RangeInclusive<u16> = 8..=28;

    /// This release, which loads no newer class. One below 8 counts as 8.
    pub fn new(release: u16) -> Self {
        Jvm { release: release.max(*Jvm::RELEASES.start()), preview: false, follows_class: false }
    }

    /// This release, or a class's own if that is newer.
    pub fn at_least(release: u16) -> Self {
        Jvm { follows_class: true, ..Jvm::new(release) }
    }

    /// The same JVM with `--enable-preview`.
    pub fn with_preview(self) -> Self {
        Jvm { preview: true, ..self }
    }

    /// Its number, such as 21.
    pub fn release(self) -> u16 {
        self.release
    }

    /// Whether it runs with `--enable-preview`.
    pub fn has_preview(self) -> bool {
        self.preview
    }

    /// The very JVM that judges a class of this version.
    pub(crate) fn for_class(self, version: Version) -> Jvm {
        let own = if self.follows_class { release_of(version) } else { 0 };
        Jvm { release: self.release.max(own), follows_class: false, ..self }
    }

    /// Why it does not load a class of this version, to follow "version 61:0".
    pub(crate) fn refusal(self, version: Version) -> Option<String> {
        let own = release_of(version);
        let release = self.release;
        if version.major < OLDEST_MAJOR {
            Some("does not exist".into())
        } else if own > release {
            Some(format!("needs Java {own}, and the JVM is {release}"))
        } else if version.minor == 0 || !self.checks_minor_version(version) {
            None
        } else if version.minor != PREVIEW || !self.has_previews() {
            Some(format!("has a minor version that Java {release} does not know"))
        } else if own != release {
            Some(format!("is a preview of Java {own}, and the JVM is {release}"))
        } else {
            (!self.preview).then(|| "is a preview, which needs --enable-preview".into())
        }
    }

    fn checks_minor_version(self, version: Version) -> bool {
        match self.release {
            ..=10 => release_of(version) == self.release,
            11 | 12 => version.major > OLDEST_MAJOR,
            13.. => release_of(version) >= 12,
        }
    }

    pub(crate) fn has_previews(self) -> bool {
        self.release >= 11
    }

    pub(crate) fn has_modules(self) -> bool {
        self.release >= 9
    }

    pub(crate) fn has_sealed_classes(self) -> bool {
        self.release >= 17
    }
}

/// Whether all that a class of this version may hold is modelled.
pub(crate) fn is_modelled(version: Version) -> bool {
    release_of(version) <= *Jvm::RELEASES.end()
}

/// Whether a class of this version has value classes and strict fields: it is a preview of Java 28 or later.
#[inline]
pub(crate) fn has_value_classes(version: Version) -> bool {
    version.minor == PREVIEW && release_of(version) >= 28
}

/// Whether some JVM may give a class of this version strict fields, as Valhalla's early builds did.
pub(crate) fn may_use_valhalla(version: Version) -> bool {
    version.minor == PREVIEW && version.major > 61
}

/// The first release that loads a version.
pub(crate) fn release_of(version: Version) -> u16 {
    version.major.saturating_sub(MAJOR_OFFSET)
}

/// The format checks.
impl Jvm {
    /// Whether the Code of a version before 45.3 has the short header, and no other.
    pub(super) fn reads_short_code_header(self) -> bool {
        self.release < 14
    }

    /// Whether `a//b` is no class name, and the names inside descriptors are checked like others.
    /// Before, a descriptor is checked for dots when it is read, and for brackets when code uses it.
    pub(super) fn checks_parts_of_class_names(self) -> bool {
        self.release >= 9
    }

    /// Whether `L;` is no descriptor.
    pub(super) fn rejects_empty_class_name(self) -> bool {
        self.release >= 11
    }

    /// Whether `a/` is no class name before version 49 either.
    pub(super) fn rejects_final_slash_in_old_names(self) -> bool {
        self.release >= 18
    }

    /// Whether a NameAndType is checked though nothing uses it. Before, only its descriptor is,
    /// from version 51 on.
    pub(super) fn checks_unused_name_and_type(self) -> bool {
        self.release >= 9
    }

    /// Whether every NameAndType of `<init>` or `<clinit>` needs a descriptor that suits the name.
    /// Later only declarations and Methodrefs do.
    pub(super) fn matches_name_with_type(self) -> bool {
        self.release < 18
    }

    /// Whether, from version 51 on, `<clinit>` must be static and have no parameters.
    pub(super) fn checks_class_initializer(self) -> bool {
        self.release >= 9
    }

    pub(super) fn rejects_constructor_in_interface(self) -> bool {
        self.release >= 9
    }

    /// Whether constructors, and the methods of interfaces before version 52, have one visibility.
    pub(super) fn checks_visibility_of_all_methods(self) -> bool {
        self.release >= 9
    }

    /// Whether signatures, annotations and SourceDebugExtension may stand only once.
    pub(super) fn rejects_repeated_metadata(self) -> bool {
        self.release >= 9
    }

    /// Before, four bytes of EnclosingMethod are read whatever length it states.
    pub(super) fn checks_length_of_enclosing_method(self) -> bool {
        self.release >= 9
    }

    /// Whether the search for repeated rows in InnerClasses ends at a cycle or a second row of a
    /// class. This came with an update, which the releases that were out of support never got.
    pub(super) fn ignores_circular_inner_classes(self) -> bool {
        !matches!(self.release, 9 | 10 | 12..=14)
    }
}

/// The module system's checks of a descriptor.
impl Jvm {
    /// Why it does not read a descriptor of this version, to follow "version 61:0".
    pub(super) fn refusal_of_descriptor(self, version: Version) -> Option<String> {
        if release_of(version) < 9 {
            Some("has no modules".into())
        } else if self.release == 9 {
            None
        } else if release_of(version) < 12 || (version.minor == PREVIEW && self.release < 24) {
            self.refusal(Version::new(version.major, 0))
        } else {
            self.refusal(version)
        }
    }

    /// Whether a module of this version may have `requires static java.base`, or a transitive one.
    pub(super) fn allows_modifiers_on_java_base(self, version: Version) -> bool {
        self.release == 9 || release_of(version) == 9
    }

    pub(super) fn rejects_synthetic_java_base(self) -> bool {
        self.release >= 21
    }

    /// Whether a module of a version after 53 may have `requires transitive java.base`.
    pub(super) fn allows_transitive_java_base(self, module: &[u8], version: Version) -> bool {
        match self.release {
            ..24 => false,
            24 => version.minor == PREVIEW || module == b"java.se",
            25.. => true,
        }
    }
}

/// Loading and verification.
impl Jvm {
    /// Whether a final superclass or an overridden final method gives IncompatibleClassChangeError,
    /// and not VerifyError.
    pub(super) fn calls_final_supertype_incompatible(self) -> bool {
        self.release >= 16
    }

    /// Whether type checking lets any array pass for any interface, and an array of `int` for one
    /// of a narrower integer.
    pub(super) fn checks_arrays_loosely(self) -> bool {
        self.release < 9
    }

    /// Whether type checking lets `pop`, `dup`, `swap` and their kin move `top`.
    pub(super) fn moves_top(self) -> bool {
        self.release < 9
    }

    /// Whether code may end in a `jsr`. Before, linking fails on it after verification. This came
    /// with an update, which 21 got and 22 did not.
    pub(super) fn allows_final_jsr(self) -> bool {
        matches!(self.release, 21 | 23..)
    }

    /// Whether type inference has one type for arrays of `boolean` and of `byte`.
    pub(super) fn infers_boolean_arrays_as_bytes(self) -> bool {
        self.release < 9
    }

    /// Whether `new` may use a protected constructor of another package's superclass.
    pub(super) fn opens_protected_constructors(self, version: Version) -> bool {
        self.release < 9 && version.major < 50
    }

    /// Whether type checking lets `getstatic` and `putstatic` name an array.
    pub(super) fn allows_static_fields_of_arrays(self) -> bool {
        self.release >= 9
    }

    /// Whether type checking keeps `anewarray` within 255 dimensions.
    pub(super) fn limits_dimensions_of_anewarray(self) -> bool {
        self.release >= 10
    }

    /// Whether `invokespecial` learns that a class is an interface from the class, and not from the
    /// tag of the constant.
    pub(super) fn loads_target_of_super_call(self) -> bool {
        self.release >= 25
    }

    /// Whether anything may follow the count of a StackMapTable without entries.
    pub(super) fn ignores_bytes_after_no_frames(self) -> bool {
        self.release >= 25
    }

    /// Whether `ifnull` and `ifnonnull`, and in type checking `if_acmpeq` and `if_acmpne`, take an
    /// uninitialised object.
    pub(super) fn compares_uninitialized_objects(self) -> bool {
        self.release < 27
    }

    /// Whether a frame says that `this` is uninitialised by having it on the stack too, and not only in a local.
    pub(super) fn sees_uninitialized_this_on_stack(self) -> bool {
        self.release >= 28
    }

    /// The size of an opcode that HotSpot uses internally. It steps over one while it looks for the
    /// starts of instructions, so a fault in the method's tables may be reported first.
    pub(super) fn internal_opcode_size(self, byte: u8) -> Option<u32> {
        match byte {
            234.. if self.release < 9 => (byte == 234).then_some(1),
            220 | 232 | 236 | 238 => Some(1),
            224 | 230 | 237 => Some(2),
            203..=219 | 226 | 227 | 231 | 233..=235 => Some(3),
            221..=223 | 225 => Some(4),
            _ => None,
        }
    }
}
