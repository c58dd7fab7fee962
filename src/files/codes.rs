//! The diagnostic codes of files and archives.

pub(crate) use crate::text::codes::{AMBIGUOUS, NOTHING_FOUND};

crate::text::codes! {
    #[cfg(test)]
    ALL;

    CANNOT_READ = "cannot-read": "An input is missing or cannot be read.";
    CANNOT_WRITE = "cannot-write": "An output cannot be written, or would replace an input.";
    BAD_ARCHIVE = "bad-archive": "An archive or one of its entries is damaged, encrypted or neither stored nor deflated.";
    WRONG_CHECKSUM = "wrong-checksum": "An archive's entry has another checksum or size than stated. Java reads it all the same.";
    BAD_INDEX = "bad-index": "A line of an unpacked archive's index file is malformed.";
    BAD_ENVIRONMENT = "bad-environment": "An environment variable has a value that cannot be used.";
    UNSAFE_PATH = "unsafe-path": "An output's name would leave the output folder, or is no file name on this system.";
    OUTPUT_CLASH = "output-clash": "Two outputs would be written to the same file or archive entry.";
    WOULD_REPLACE = "would-replace": "An output would replace a file that is no earlier result: one of another kind, an edited one, or a whole class.";
    UNLIKE_INPUTS = "unlike-inputs": "`diff` is given one file, and an archive or a folder.";
    NO_SOURCE = "no-source": "Source lines were asked for, and the class's source file was not found.";
    LEFT_OUT = "left-out": "A part of an archive or a folder, or after errors all of it, is not written.";
    RENAMED = "renamed": "An archive's entry is unpacked under another name, because the disk cannot hold its own, or version control would act on it.";
    STALE_FILE = "stale-file": "A folder holds a file that seems not to belong to the archive that is packed from it.";
    NOT_WHOLE = "not-whole": "What is packed is not one whole archive: it was unpacked in part, is a mix of several, or has texts that are not assembled.";
    UNREADABLE_MANIFEST = "unreadable-manifest": "Java cannot read a manifest, and so loads no class of a package from its jar.";
    HIDDEN_EDIT = "hidden-edit": "A class of a multi-release jar was edited, and its copy for a later release was not.";
    EMPTY_SOURCE = "empty-source": "A source that is packed defines no class.";
    MISPLACED_CLASS = "misplaced-class": "A class is stored where Java does not look for it.";
    NOT_ON_CLASS_PATH = "not-on-class-path": "A jar, folder or class that the class path names cannot be used.";
    SIGNED_JAR = "signed-jar": "A change breaks the signature of a signed jar.";
}
