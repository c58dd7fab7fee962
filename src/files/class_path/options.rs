//! What a class path has beside its inputs.

use std::path::PathBuf;
use std::sync::Arc;

/// A path and the bytes at it.
type NamedFile = (String, Vec<u8>);

/// What a [`ClassPath`](super::ClassPath) has beside its inputs. Start from [`Default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ClassPathOptions {
    /// What comes after the inputs, as `-cp` gives it. As for `java`, one that is missing is passed over.
    pub libraries: Vec<PathBuf>,
    /// As `java -Xbootclasspath/a`. These classes come before all others but the JDK's, and see no others.
    pub boot_class_path: Vec<PathBuf>,
    /// The JDK's home, which also names the JVM: no newer class is loaded. Without it, the JDK is
    /// that of `JAVA_HOME`, or else of the `java` on `PATH`.
    pub jdk: Option<PathBuf>,
    /// Whether to do without any JDK, and not to look for one.
    pub no_jdk: bool,
    /// The release of the JVM that is imitated, if not the JDK's. An older one has its own API.
    pub release: Option<u16>,
    /// As `java --enable-preview`.
    pub preview: bool,
    /// As `java --module-path`.
    pub module_path: Vec<PathBuf>,
    /// As `java --upgrade-module-path`.
    pub upgrade_module_path: Vec<PathBuf>,
    /// As `java --module`: `app`, or `app/a.Main`.
    pub module: Option<String>,
    /// As `java --add-modules`.
    pub add_modules: Vec<String>,
    /// As `java --limit-modules`.
    pub limit_modules: Vec<String>,
    /// As `java --add-reads`, each like `app=other`.
    pub add_reads: Vec<String>,
    /// As `java --add-exports`, each like `java.base/sun.nio.ch=app`. With no target it is for the class path.
    pub add_exports: Vec<String>,
    /// As `java --add-opens`, in the form of [`add_exports`](Self::add_exports).
    pub add_opens: Vec<String>,
    /// As `java --patch-module`, each like `app=fixes.jar`.
    pub patch_module: Vec<String>,
    /// `java --illegal-access` of releases 9 to 16: `false` is `deny`, and `true` any other value.
    pub illegal_access: Option<bool>,
    /// Whether every archive inside an input counts, and not only those that some launcher finds.
    #[doc(hidden)]
    pub all_nested_jars: bool,
    /// A JDK in memory, in place of any other. Each path starts with
    /// a module, as in `java.base/java/lang/Object.class`.
    #[doc(hidden)]
    pub jdk_files: Option<Arc<[NamedFile]>>,
}
