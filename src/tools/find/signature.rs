//! The classes that a generic signature names (JVMS 4.7.9.1).

/// Visits each class, a nested one under its binary name. A malformed signature gives what comes before the fault.
pub(crate) fn for_each_class(signature: &[u8], mut visit: impl FnMut(&[u8])) {
    // The classes whose type arguments are being read. Type parameters, at the start, have none.
    let mut open: Vec<Option<Vec<u8>>> = Vec::new();
    let mut rest = signature;
    while let Some((&first, after)) = rest.split_first() {
        let word_end = after.iter().position(|byte| b":;<.".contains(byte));
        let starts_parameter = matches!(open[..], [None]) && !is_bound(signature, rest) && first != b'>';
        rest = match (first, word_end) {
            (b'<', _) => {
                open.push(None);
                after
            }
            (b':', _) => after,
            (_, Some(end)) if starts_parameter => &after[end..],
            (b'T', Some(end)) => &after[end + 1..],
            (b'L' | b'.', Some(end)) => {
                let mut name =
                    if first == b'.' { open.pop().flatten().unwrap_or_default() } else { Vec::new() };
                name.extend((first == b'.').then_some(b'$'));
                name.extend_from_slice(&after[..end]);
                visit(&name);
                open.push(Some(name));
                // The `<` of type arguments opens nothing new: the class stays open until its `;`.
                &after[end + usize::from(after[end] == b'<')..]
            }
            (b';', _) => {
                open.pop();
                after
            }
            (b'>', _) if matches!(open[..], [None]) => {
                open.clear();
                after
            }
            _ => after,
        };
    }
}

/// Whether `rest`, an end of `signature`, starts the type that follows a colon.
fn is_bound(signature: &[u8], rest: &[u8]) -> bool {
    matches!(signature[..signature.len() - rest.len()].last(), Some(b':' | b'['))
}

#[cfg(test)]
mod tests {
    #[test]
    fn type_variables_are_no_classes_and_nested_classes_have_binary_names() {
        let signature = "<L:La/A;Last::La/B<TL;>;:La/C;>(TLast;I[La/D<+La/E;*>.In<-La/F;>;)La/G;^La/H;";
        let mut names = Vec::new();
        super::for_each_class(signature.as_bytes(), |name| {
            names.push(String::from_utf8_lossy(name).into_owned())
        });
        assert_eq!(names, ["a/A", "a/B", "a/C", "a/D", "a/E", "a/D$In", "a/F", "a/G", "a/H"]);
    }
}
