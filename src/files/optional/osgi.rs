//! The headers of an OSGi bundle's manifest (OSGi Core, "Common Header Syntax").

use super::Dependency;
use crate::classfile::names::internal_form;
use crate::files::archive::Manifest;

/// A part of a header, such as `a.b;a.c;version="[1,2)";resolution:=optional`.
struct Clause<'a> {
    names: Vec<&'a str>,
    is_optional: bool,
}

pub(crate) fn optional_packages(manifest: &Manifest) -> Vec<String> {
    let optional = clauses(manifest, "Import-Package").filter(|clause| clause.is_optional);
    optional.flat_map(|clause| clause.names).map(internal_form).collect()
}

pub(crate) fn required_bundles(manifest: &Manifest) -> Vec<Dependency> {
    let mut dependencies = Vec::new();
    for Clause { names, is_optional } in clauses(manifest, "Require-Bundle") {
        for name in names {
            dependencies.push(Dependency::new(
                name,
                "",
                is_optional.then(|| format!("Require-Bundle {name}")),
            ));
        }
    }
    dependencies
}

fn clauses<'a>(manifest: &'a Manifest, header: &str) -> impl Iterator<Item = Clause<'a>> + use<'a> {
    split_outside_quotes(manifest.get(header).unwrap_or_default(), ',').map(|text| {
        let (parameters, names): (Vec<_>, _) =
            split_outside_quotes(text, ';').partition(|it| it.contains('='));
        let mut directives = parameters.iter().filter_map(|parameter| parameter.split_once(":="));
        let is_optional =
            directives.any(|(name, value)| unquoted(name) == "resolution" && unquoted(value) == "optional");
        Clause {
            names: names.into_iter().map(unquoted).filter(|name| !name.is_empty()).collect(),
            is_optional,
        }
    })
}

fn split_outside_quotes(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    text.split(move |character| {
        is_quoted ^= character == '"';
        character == separator && !is_quoted
    })
}

fn unquoted(text: &str) -> &str {
    text.trim().trim_matches('"')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clause_may_have_several_packages_and_a_quoted_comma() {
        let text =
            b"Import-Package: a.b; a.c;version=\"[1,2)\"; resolution:=\"optional\",d,e;resolution=optional\n";
        assert_eq!(optional_packages(&Manifest::parse(text)), ["a/b", "a/c"]);
    }
}
