//! The diagnostic codes of files and archives.

crate::text::codes! {
    CANNOT_READ = "cannot-read": "An input is missing or cannot be read.";
    CANNOT_WRITE = "cannot-write": "An output cannot be written.";
    BAD_ARCHIVE = "bad-archive": "An archive or one of its entries is damaged, encrypted or neither stored nor deflated.";
    BAD_INDEX = "bad-index": "A line of an unpacked archive's index file is malformed.";
    BAD_ENVIRONMENT = "bad-environment": "An environment variable has a value that cannot be used.";
    UNSAFE_PATH = "unsafe-path": "An output's name would leave the output folder, or is no file name on this system.";
    OUTPUT_CLASH = "output-clash": "Two outputs would be written to the same file or archive entry.";
    NOTHING_FOUND = "nothing-found": "The inputs hold no file, class or method of the kind that was asked for.";
    AMBIGUOUS = "ambiguous": "Several methods match where one is needed.";
    UNLIKE_INPUTS = "unlike-inputs": "`diff` is given one file, and an archive or a folder.";
    UNFORMATTED = "unformatted": "`fmt --check` finds white space that `fmt` would change.";
    CANNOT_FORMAT = "cannot-format": "`fmt` is given JASML, or a source inside an archive.";
    NO_SOURCE = "no-source": "Source lines were asked for, and the class's source file was not found.";
    LEFT_OUT = "left-out": "A part of an archive, or after errors all of it, is not written.";
    OTHER_COPY = "other-copy": "A jar has a further copy of a patched class, which stays as it is.";
    SIGNED_JAR = "signed-jar": "A patch would break the signature of a signed jar.";
}
