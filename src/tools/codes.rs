//! The diagnostic codes of `fmt`, `convert` and `reduce`.

crate::text::codes! {
    #[cfg(test)]
    ALL;

    UNFORMATTED = "unformatted": "`fmt --check` finds white space that `fmt` would change.";
    CANNOT_FORMAT = "cannot-format": "`fmt` is given JASML or Jasmin, or a source inside an archive.";
    STAYS_JCOD = "stays-jcod": "JASM cannot say a file of the source, so `convert` writes it as JCOD.";
    NOT_INTERESTING = "not-interesting": "The input of `reduce` fails the test, or an empty folder passes it.";
    COMMAND = "command": "The command that `reduce` is to run cannot be started.";
}
