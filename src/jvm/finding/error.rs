//! What a JVM throws.

use std::fmt;

macro_rules! errors {
    ($($name:ident $class:literal $meaning:literal)*) => {
        /// What a JVM throws: a kind of `java.lang.LinkageError`, or an exception that stops an application
        /// in the same way. Each is named without its `Error` or `Exception`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum JvmError { $(#[doc = $meaning] $name,)* }

        impl JvmError {
            /// All of them: the kinds of `LinkageError` by name, then the others.
            pub const ALL: &[JvmError] = &[$(JvmError::$name,)*];

            /// Its class, such as `java.lang.VerifyError`.
            pub fn name(self) -> &'static str {
                match self { $(JvmError::$name => $class,)* }
            }
        }
    };
}

errors! {
    AbstractMethod "java.lang.AbstractMethodError" "The method that a call selects has no code."
    BootstrapMethod "java.lang.BootstrapMethodError" "A call site or a dynamic constant cannot be linked."
    ClassCircularity "java.lang.ClassCircularityError" "A class is its own supertype."
    ClassFormat "java.lang.ClassFormatError" "A class file is malformed."
    IllegalAccess "java.lang.IllegalAccessError" "A class or a member is used from where it may not be."
    IncompatibleClassChange "java.lang.IncompatibleClassChangeError" "A class or a member is not of the kind that its user needs."
    Instantiation "java.lang.InstantiationError" "`new` names an abstract class or an interface."
    Linkage "java.lang.LinkageError" "None of the other kinds of `LinkageError`, such as a broken loader constraint."
    NoClassDefFound "java.lang.NoClassDefFoundError" "A class is not there."
    NoSuchField "java.lang.NoSuchFieldError" "A field is not there."
    NoSuchMethod "java.lang.NoSuchMethodError" "A method is not there."
    UnsatisfiedLink "java.lang.UnsatisfiedLinkError" "A native method has no code."
    UnsupportedClassVersion "java.lang.UnsupportedClassVersionError" "The JVM does not load this version of the format."
    Verify "java.lang.VerifyError" "Code breaks a constraint."
    ClassCast "java.lang.ClassCastException" "A cast fails on this JDK."
    ClassNotFound "java.lang.ClassNotFoundException" "A class that is asked for by name, such as the main class, is not there."
    Find "java.lang.module.FindException" "A module is not found, or cannot be read."
    IllegalArgument "java.lang.IllegalArgumentException" "The JDK refuses a class that it is given by reflection."
    InaccessibleObject "java.lang.reflect.InaccessibleObjectException" "`setAccessible` is called on a member of a package that is not open."
    IncompleteAnnotation "java.lang.annotation.IncompleteAnnotationException" "An annotation lacks an element that has no default."
    InvalidModuleDescriptor "java.lang.module.InvalidModuleDescriptorException" "A `module-info` breaks a rule of the module system."
    Io "java.io.IOException" "A jar or its manifest cannot be read."
    LayerInstantiation "java.lang.LayerInstantiationException" "The resolved modules cannot be defined together."
    ReflectedAccess "java.lang.IllegalAccessException" "`privateLookupIn` is called on a class of a package that is not open."
    ReflectedFieldNotFound "java.lang.NoSuchFieldException" "A field that is looked up by name is not there."
    ReflectedMethodNotFound "java.lang.NoSuchMethodException" "A method that is looked up by name, such as `main`, is not there."
    Resolution "java.lang.module.ResolutionException" "The modules form no valid graph."
    Security "java.lang.SecurityException" "A seal or a signature is broken."
    ServiceConfiguration "java.util.ServiceConfigurationError" "The provider of a service cannot be made."
    UnsupportedOperation "java.lang.UnsupportedOperationException" "A method of the JDK no longer does anything but throw."
}

impl JvmError {
    /// Its class without the package, such as `VerifyError`.
    pub fn simple_name(self) -> &'static str {
        let name = self.name();
        name.rsplit_once('.').map_or(name, |(_, simple)| simple)
    }

    /// The error of a full or a simple name.
    pub fn from_name(name: &str) -> Option<JvmError> {
        JvmError::ALL.iter().copied().find(|error| error.name() == name || error.simple_name() == name)
    }

    /// Whether it is `java.lang.LinkageError` or a subclass of it.
    pub fn is_linkage_error(self) -> bool {
        self <= JvmError::Verify
    }
}

impl fmt::Display for JvmError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
