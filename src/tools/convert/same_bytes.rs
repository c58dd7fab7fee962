//! A quick proof that a listing says all of a class: given the class's own pool and order of
//! attributes, it assembles to the very same bytes. That takes a fraction of a diff and two verifications.

use crate::classfile::attribute::AttributeKind;
use crate::classfile::draft::{AttributeDraft, Body, ClassDraft, EncodeOptions, PoolBuilder, encode};
use crate::classfile::{Attributes, ClassFile};
use crate::jvm;
use crate::text::{Diagnostics, Span};
use crate::tools::listing;

/// `false` proves nothing: the class may have twins in its pool, say.
pub(crate) fn differs_only_in_layout(text: &str, path: &str, class: &ClassFile) -> bool {
    let Some(mut draft) = listing::draft("", text).filter(|draft| draft.path == path) else { return false };
    // Text that pins its constants states its layout itself.
    if !draft.pool.has_pins() {
        // Which fault a JVM meets first can depend on the layout.
        if !jvm::faults_alone(class).is_empty() {
            return false;
        }
        draft.pool.put_after(class);
        order_as_in(&mut draft, class);
    }
    let mut diagnostics = Diagnostics::default();
    let (bytes, _) = encode(&mut draft, EncodeOptions::default(), &mut diagnostics);
    diagnostics.error_count() == 0 && bytes == class.bytes
}

fn order_as_in(draft: &mut ClassDraft, class: &ClassFile) {
    let kind = AttributeKind::BootstrapMethods;
    if draft.pool.has_bootstrap_methods() && draft.attributes.iter().all(|it| it.kind != Some(kind)) {
        let table = AttributeDraft::new(&mut draft.pool, kind, Body::BootstrapMethods, Span::default());
        draft.attributes.push(table);
    }
    sort(&mut draft.attributes, &draft.pool, class.attributes, class);
    let members =
        draft.fields.iter_mut().zip(&class.fields).chain(draft.methods.iter_mut().zip(&class.methods));
    for (written, member) in members {
        sort(&mut written.attributes, &draft.pool, member.attributes, class);
        if let Some(written) = written.code_mut()
            && let Some(Ok(code)) = class.code(member)
        {
            sort(&mut written.attributes, &draft.pool, code.attributes, class);
        }
    }
}

fn sort(written: &mut [AttributeDraft], pool: &PoolBuilder, model: Attributes, class: &ClassFile) {
    // An owner with more attributes than this is left to the slow comparison, since this is quadratic.
    const MOST: usize = 32;
    if written.len() <= MOST {
        written.sort_by_key(|attribute| {
            let name = pool.text(attribute.name);
            model.take(MOST).position(|other| class.pool.utf8(other.name_index) == name)
        });
    }
}
