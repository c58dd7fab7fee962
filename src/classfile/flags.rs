//! The one table of access and property flags (JVMS tables 4.1-B, 4.5-A, 4.6-A and 4.7.6-A, and
//! sections 4.7.24 and 4.7.25).

/// What a `u2` of flags belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    Class,
    Field,
    Method,
    InnerClass,
    Parameter,
    Module,
    Requires,
    /// An `exports` or `opens` directive.
    Exports,
}

#[derive(Debug)]
pub(crate) struct Flag {
    pub bit: u16,
    /// The JVMS's name, such as `ACC_PUBLIC`.
    pub name: &'static str,
    /// The modifier in source text.
    pub word: &'static str,
    pub owners: &'static [Owner],
}

macro_rules! flags {
    ($($name:ident $bit:literal $word:literal $($owner:ident)*;)*) => {
        $(pub(crate) const $name: u16 = $bit;)*

        /// In the order in which modifiers are printed.
        pub(crate) const FLAGS: &[Flag] =
            &[$(Flag { bit: $name, name: stringify!($name), word: $word, owners: &[$(Owner::$owner),*] },)*];
    };
}

flags! {
    ACC_PUBLIC 0x0001 "public" Class Field Method InnerClass;
    ACC_PRIVATE 0x0002 "private" Field Method InnerClass;
    ACC_PROTECTED 0x0004 "protected" Field Method InnerClass;
    ACC_STATIC 0x0008 "static" Field Method InnerClass;
    ACC_FINAL 0x0010 "final" Class Field Method InnerClass Parameter;
    ACC_SUPER 0x0020 "super" Class;
    ACC_SYNCHRONIZED 0x0020 "synchronized" Method;
    ACC_IDENTITY 0x0020 "identity" InnerClass;
    ACC_OPEN 0x0020 "open" Module;
    ACC_TRANSITIVE 0x0020 "transitive" Requires;
    ACC_VOLATILE 0x0040 "volatile" Field;
    ACC_BRIDGE 0x0040 "bridge" Method;
    ACC_STATIC_PHASE 0x0040 "static" Requires;
    ACC_TRANSIENT 0x0080 "transient" Field;
    ACC_VARARGS 0x0080 "varargs" Method;
    ACC_NATIVE 0x0100 "native" Method;
    ACC_ABSTRACT 0x0400 "abstract" Class Method InnerClass;
    ACC_STRICT 0x0800 "strict" Method;
    ACC_STRICT_INIT 0x0800 "strict" Field;
    ACC_SYNTHETIC 0x1000 "synthetic" Class Field Method InnerClass Parameter Module Requires Exports;
    ACC_ANNOTATION 0x2000 "annotation" Class InnerClass;
    ACC_ENUM 0x4000 "enum" Class Field InnerClass;
    ACC_MANDATED 0x8000 "mandated" Parameter Module Requires Exports;
    ACC_MODULE 0x8000 "module" Class;
    ACC_INTERFACE 0x0200 "interface" Class InnerClass;
}

/// The flags of `owner` that are set in `bits`.
#[inline]
pub(crate) fn set_in(bits: u16, owner: Owner) -> impl Iterator<Item = &'static Flag> {
    FLAGS.iter().filter(move |flag| flag.bit & bits != 0 && flag.owners.contains(&owner))
}

/// The bits that mean nothing for `owner`.
#[inline]
pub(crate) fn unassigned(bits: u16, owner: Owner) -> u16 {
    const ASSIGNED: [u16; 8] = {
        let mut assigned = [0; 8];
        let mut row = 0;
        while row < FLAGS.len() {
            let mut owners = FLAGS[row].owners;
            while let [owner, rest @ ..] = owners {
                assigned[*owner as usize] |= FLAGS[row].bit;
                owners = rest;
            }
            row += 1;
        }
        assigned
    };
    bits & !ASSIGNED[owner as usize]
}
