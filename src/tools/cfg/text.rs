//! A picture in the notations of Graphviz and Mermaid, in which no name can become markup.

use super::picture::Picture;

pub(crate) fn dot(picture: &Picture) -> String {
    // Graphviz also reads HTML entities in plain strings.
    let escape = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    let mut out = format!("digraph method {{\n  label=\"{}\";\n  labelloc=t;\n", escape(&picture.title));
    out += "  fontname=monospace;\n  node [shape=box, fontname=monospace];\n  edge [fontname=monospace];\n";
    for (number, lines) in picture.boxes.iter().enumerate() {
        // A string for each line, since Graphviz limits the length of one.
        let lines: Vec<_> = lines.iter().map(|line| format!("\"{}\\l\"", escape(line))).collect();
        out += &format!("  b{number} [label={}];\n", lines.join("\n    + "));
    }
    for arrow in &picture.arrows {
        let style =
            if arrow.is_exception { ", style=dashed, color=firebrick, fontcolor=firebrick" } else { "" };
        out += &format!("  b{} -> b{} [label=\"{}\"{style}];\n", arrow.from, arrow.to, escape(&arrow.label));
    }
    out + "}\n"
}

pub(crate) fn mermaid(picture: &Picture) -> String {
    let mut out =
        format!("flowchart TD\n  %% {}\n  classDef default text-align:left\n", entities(&picture.title));
    for (number, lines) in picture.boxes.iter().enumerate() {
        let lines: Vec<_> = lines.iter().map(|line| entities(line)).collect();
        out += &format!("  b{number}[\"{}\"]\n", lines.join("<br>"));
    }
    for arrow in &picture.arrows {
        let line = if arrow.is_exception { "-.->" } else { "-->" };
        let label =
            if arrow.label.is_empty() { String::new() } else { format!("|\"{}\"|", entities(&arrow.label)) };
        out += &format!("  b{} {line}{label} b{}\n", arrow.from, arrow.to);
    }
    out
}

/// Mermaid finds HTML, Markdown, formulas and icons in a label, so most punctuation becomes a number.
fn entities(text: &str) -> String {
    let mut out = String::new();
    let mut in_word = false;
    for character in text.chars() {
        // An underscore after a letter cannot open emphasis.
        if character.is_alphanumeric() || " /,()".contains(character) || character == '_' && in_word {
            out.push(character);
        } else {
            out += &format!("#{};", u32::from(character));
        }
        in_word = character.is_alphanumeric();
    }
    out
}
