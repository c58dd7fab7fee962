//! The diagnostic codes of `find`.

crate::text::codes! {
    #[cfg(test)]
    ALL;

    BAD_QUERY = "bad-query": "What `find` is to look for is not a name or a regular expression.";
    HITS_LEFT_OUT = "hits-left-out": "`find` may have missed hits for lack of a class, or has left out those in hidden classes.";
}
