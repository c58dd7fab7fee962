//! One change that code outside a library can see.

use crate::jvm::JvmError;
use crate::tools::diff::Change;

/// A change between two versions of a library.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ApiChange {
    /// Such as `a/B`. For a change of a module it is `module-info`.
    pub class: String,
    /// `f:(I)V`, or `x:I` for a field.
    pub member: Option<String>,
    /// Whether it was added, removed or changed.
    pub change: Change,
    /// What a client may get because of it.
    pub breaks: Option<JvmError>,
    /// False if the class is in a module that does not export its package to all.
    pub is_exported: bool,
    /// The name of the class's source file, if it has debug information.
    pub source_file: Option<String>,
    /// The first line of the method, if the new version has it.
    pub source_line: Option<u16>,
    pub(in crate::tools::diff) kind: ApiChangeKind,
    /// What follows the words of the kind.
    pub(super) detail: String,
}

impl ApiChange {
    pub(super) fn new(class: String, kind: ApiChangeKind) -> Self {
        let change = match kind {
            ApiChangeKind::Added | ApiChangeKind::AddedAbstract => Change::Added,
            ApiChangeKind::Removed => Change::Removed,
            _ => Change::Changed,
        };
        ApiChange {
            class,
            member: None,
            change,
            breaks: None,
            is_exported: true,
            source_file: None,
            source_line: None,
            kind,
            detail: String::new(),
        }
    }

    /// Such as `now final`. The wording may change between releases.
    pub fn description(&self) -> String {
        let label = if self.is_exported { "" } else { ", in a package that is not exported" };
        self.phrase() + label
    }

    /// The description without the label of its package.
    pub(in crate::tools::diff) fn phrase(&self) -> String {
        format!("{} {}", self.kind.words(), self.detail).trim_end().into()
    }

    pub(super) fn breaking(&mut self, error: impl Into<Option<JvmError>>) -> &mut Self {
        self.breaks = error.into();
        self
    }

    pub(super) fn saying(&mut self, detail: impl Into<String>) -> &mut Self {
        self.detail = detail.into();
        self
    }
}

macro_rules! kinds {
    ($($name:ident $words:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum ApiChangeKind { $($name,)* }

        impl ApiChangeKind {
            pub(crate) fn words(self) -> &'static str {
                match self { $(ApiChangeKind::$name => $words,)* }
            }
        }
    };
}

impl ApiChangeKind {
    /// Whether it is a change of a module or of the release that is needed, and not of one class.
    pub(crate) fn is_of_library(self) -> bool {
        self >= ApiChangeKind::NeedsNewerJava
    }
}

// Those of the whole library come last.
kinds! {
    Added "added"
    AddedAbstract "added abstract"
    Removed "removed"

    NoLongerPublic "no longer public"
    NowInterface "now an interface"
    NowClass "now a class"
    NowSealed "now sealed"
    NoLongerSealed "no longer sealed"
    NowCircular "now its own supertype"
    LostSupertype "has lost its supertype"
    NoLongerSubtype "no longer a subtype of"
    NowSubtype "now a subtype of"

    NowFinal "now final"
    NoLongerFinal "no longer final"
    NowAbstract "now abstract"
    NoLongerAbstract "no longer abstract"
    NowPublic "now public"
    NowProtected "now protected"
    NowPackagePrivate "now package-private"
    NowPrivate "now private"
    NowStatic "now static"
    NoLongerStatic "no longer static"
    NowInherited "now inherited"

    NewValue "new value"
    NoLongerConstant "no longer constant"
    NewThrows "new throws"
    NewGenericType "new generic type"
    Deprecated "deprecated"
    NoLongerDeprecated "no longer deprecated"
    NewDefault "new default"
    LostDefault "no longer has a default"

    NeedsNewerJava "now needs"
    NowModule "now the module"
    NoLongerModule "no longer the module"
    NowExports "now exports"
    NoLongerExports "no longer exports"
    NowOpens "now opens"
    NoLongerOpens "no longer opens"
    NowProvides "now provides"
    NoLongerProvides "no longer provides"
    NowRequires "now requires"
    NoLongerTransitive "no longer passes on"
}
