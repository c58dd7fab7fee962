//! The bytes of an assembled class, field by field, each with the text that gave it.

use std::ops::Range;

use super::Document;
use crate::classfile::attribute::Place;
use crate::classfile::attribute::layout::AFTER_POOL;
use crate::classfile::attribute::walk::{Field, Meaning, Run, RunContent, Walk, WalkEvent};
use crate::classfile::draft::{MethodMap, SourceMap};
use crate::classfile::{
    Attribute, ClassFile, Constant, Instructions, Malformed, Operand, Reader, Switch, flags,
};
use crate::lang::Language;
use crate::lang::jasm::{MentionKind, Phrases};
use crate::text::{Span, literal};

/// In characters. One long constant can be used many times.
const LONGEST_VALUE: usize = 200;

pub struct ByteField {
    /// Empty for the heading of a member.
    pub bytes: Range<usize>,
    /// How many structures it is inside.
    pub depth: usize,
    /// The JVMS's name, or an instruction's mnemonic.
    pub name: String,
    pub value: String,
    pub source: Option<Span>,
}

type Fields = Result<Vec<ByteField>, Malformed>;

impl Document {
    /// The file whose text holds `offset`, and its fields in order. They cover each byte once.
    pub fn byte_fields(&self, offset: usize) -> Option<(&[u8], Fields)> {
        let file = self.file_at(offset)?;
        let fields = ClassFile::read(&file.bytes).map(|class| {
            let mut lister = Lister::new(&class, &file.map);
            lister.list();
            // A constant that is written out belongs to that line, and not to its first use.
            for mention in &self.assembly.mentions {
                let is_own = super::touches(file.map.span, mention.span.start as usize);
                if mention.kind == MentionKind::Constant && mention.is_definition && is_own {
                    let index = self.text[mention.span.range()].trim_start_matches('#').parse::<usize>();
                    if let Some(Some(row)) = index.ok().and_then(|index| lister.constants.get(index)) {
                        lister.fields[*row].source = Some(mention.span);
                    }
                }
            }
            if self.language == Language::Jcod {
                lister.fields.iter_mut().for_each(|field| field.source = file.map.item_at(field.bytes.start));
            }
            lister.fields
        });
        Some((&file.bytes, fields))
    }
}

struct Lister<'a> {
    class: &'a ClassFile<'a>,
    map: &'a SourceMap,
    phrases: Phrases<'a>,
    fields: Vec<ByteField>,
    /// For each pool index, its place in `fields`.
    constants: Vec<Option<usize>>,
    /// The names of the lists that are open.
    lists: Vec<&'static str>,
    /// The text of the class or member that is being listed.
    source: Span,
    method: Option<&'a MethodMap>,
}

impl<'a> Lister<'a> {
    fn new(class: &'a ClassFile<'a>, map: &'a SourceMap) -> Self {
        Lister {
            class,
            map,
            phrases: Phrases::new(class),
            fields: Vec::new(),
            constants: vec![None; class.pool.count()],
            lists: Vec::new(),
            source: map.class,
            method: None,
        }
    }

    fn add(&mut self, offset: usize, size: usize, name: impl Into<String>, value: impl ToString) {
        self.fields.push(ByteField {
            bytes: offset..offset + size,
            depth: self.lists.len(),
            name: name.into(),
            value: value.to_string().chars().take(LONGEST_VALUE).collect(),
            source: Some(self.source).filter(|&span| span != Span::default()),
        });
    }

    fn list(&mut self) {
        let mut reader = Reader::new(self.class.bytes, 0);
        let header = [
            ("magic", 4, String::new()),
            ("minor_version", 2, self.class.version.minor.to_string()),
            ("major_version", 2, self.class.version.major.to_string()),
            ("constant_pool_count", 2, self.class.constant_pool_count.to_string()),
        ];
        for (name, size, value) in header {
            self.add(reader.offset(), size, name, value);
            reader.take(size);
        }
        self.lists.push("constant_pool");
        self.source = Span::default();
        for (index, _) in self.class.pool.iter() {
            let start = reader.offset();
            Constant::read(&mut reader);
            let value = self.phrases.constant(index);
            self.constants[usize::from(index)] = Some(self.fields.len());
            self.add(start, reader.offset() - start, format!("#{index}"), value);
        }
        self.lists.pop();
        self.source = self.map.class;
        _ = self.walk().items(AFTER_POOL, &mut reader, |event| self.event(event));
        self.fill(self.class.bytes.len(), "trailing bytes");
    }

    fn walk(&self) -> Walk<'a> {
        Walk::new(&self.class.pool, self.class.version)
    }

    /// Makes one field of what is not yet listed before `end`.
    fn fill(&mut self, end: usize, name: &str) {
        let start = self.fields.last().map_or(0, |last| last.bytes.end);
        if start < end {
            self.add(start, end - start, name, "");
        }
    }

    fn event(&mut self, event: WalkEvent<'a>) {
        match event {
            WalkEvent::Field(field) => self.field(field),
            WalkEvent::Run(run) => self.run(run, run.bytes.rest().len() as u32),
            WalkEvent::CutRun(run, length) => self.run(run, length),
            WalkEvent::ListStart(list) => {
                if self.lists.is_empty() {
                    self.source = self.map.class;
                    self.method = None;
                }
                if list.count_size > 0 {
                    self.add(list.offset, list.count_size, format!("{}_count", list.name), list.count);
                }
                self.lists.push(list.name);
            }
            WalkEvent::RowStart(number) => self.start_member(number.into()),
            WalkEvent::RowEnd => {}
            WalkEvent::ListEnd => _ = self.lists.pop(),
            WalkEvent::Attribute(attribute, place) => {
                self.attribute(attribute, place, attribute.bytes().len() as u32);
            }
            WalkEvent::CutAttribute(attribute, place, length) => self.attribute(attribute, place, length),
        }
    }

    fn start_member(&mut self, number: usize) {
        let (member, source) = match self.lists[..] {
            ["fields"] => (&self.class.fields[number], self.map.fields.get(number).copied()),
            ["methods"] => {
                self.method = self.map.methods.get(number);
                (&self.class.methods[number], self.method.map(|method| method.name))
            }
            _ => return,
        };
        self.source = source.unwrap_or_default();
        let [name, descriptor] =
            [member.name_index, member.descriptor_index].map(|it| self.class.pool.display(it));
        self.add(member.bytes.offset(), 0, name, descriptor);
    }

    fn field(&mut self, Field { name, offset, size, value, meaning }: Field) {
        let text = match meaning {
            Meaning::Index(_) if value != 0 => self.use_constant(value as u16),
            Meaning::Flags(owner) => {
                flags::set_in(value as u16, owner).map(|flag| flag.name).collect::<Vec<_>>().join(" ")
            }
            Meaning::Kind(kind) => kind.to_owned(),
            Meaning::Letter => char::from(value as u8).to_string(),
            _ => value.to_string(),
        };
        self.add(offset, size, name, text);
    }

    /// A constant and its parts belong to the text that first uses them.
    fn use_constant(&mut self, index: u16) -> String {
        let mut waiting = vec![index];
        while let Some(part) = waiting.pop() {
            let Some(&Some(row)) = self.constants.get(usize::from(part)) else { continue };
            if self.fields[row].source.is_none() && self.source != Span::default() {
                self.fields[row].source = Some(self.source);
                if let Some(constant) = self.class.pool.get(part) {
                    constant
                        .map(|index, is_bootstrap_row| waiting.extend((!is_bootstrap_row).then_some(index)));
                }
            }
        }
        let row = self.constants.get(usize::from(index)).copied().flatten();
        format!("#{index} {}", row.map_or("", |row| &self.fields[row].value))
    }

    fn run(&mut self, run: Run<'a>, length: u32) {
        let bytes = run.bytes.rest();
        let offset = run.bytes.offset();
        if run.length_size > 0 {
            self.add(offset - run.length_size, run.length_size, format!("{}_length", run.name), length);
        }
        match run.content {
            _ if bytes.is_empty() => {}
            RunContent::Opaque => self.add(offset, bytes.len(), run.name, ""),
            RunContent::Text => self.add(offset, bytes.len(), run.name, literal::display(bytes)),
            RunContent::Instructions => self.instructions(bytes, offset),
        }
    }

    fn instructions(&mut self, code: &'a [u8], offset: usize) {
        let method_source = self.source;
        self.lists.push("code");
        for step in Instructions::new(code) {
            let (pc, bytes) =
                step.map_or_else(|raw| raw, |instruction| (instruction.pc, instruction.bytes()));
            self.source = self.method.and_then(|method| method.statement_at(pc)).unwrap_or(method_source);
            let (mnemonic, operand) = match step {
                Err(_) => ("bytecode", String::new()),
                Ok(instruction) => match instruction.operand() {
                    Operand::Constant(index) | Operand::Counted(index, _) => {
                        (instruction.opcode.mnemonic, self.use_constant(index))
                    }
                    Operand::Branch(target) => (instruction.opcode.mnemonic, format!("to {target}")),
                    Operand::Switch(switch) => (instruction.opcode.mnemonic, cases_of(switch)),
                    _ => {
                        let text = self.phrases.instruction(&instruction);
                        (instruction.opcode.mnemonic, text.split_once(' ').unwrap_or_default().1.to_owned())
                    }
                },
            };
            self.add(offset + pc as usize, bytes.len(), format!("{pc}: {mnemonic}"), operand);
        }
        self.lists.pop();
        self.source = method_source;
    }

    fn attribute(&mut self, attribute: Attribute<'a>, place: Place, length: u32) {
        let start = attribute.offset() - Attribute::HEADER_SIZE;
        let name = self.use_constant(attribute.name_index);
        self.add(start, 2, "attribute_name_index", name);
        self.add(start + 2, 4, "attribute_length", length);
        // Out of its place a name promises nothing, and attributes could nest without end.
        let kind = attribute.kind(&self.class.pool).filter(|kind| kind.belongs_in(place));
        let depth = self.lists.len();
        if let Some(kind) = kind {
            self.walk().attribute(kind, attribute, |event| self.event(event));
        }
        self.lists.truncate(depth);
        self.fill(attribute.offset() + attribute.bytes().len(), "info");
    }
}

/// A target is given as an offset, which starts the name of its row. The text may have any label for it.
fn cases_of(switch: Switch) -> String {
    let cases = switch.cases().take(LONGEST_VALUE).map(|(key, target)| format!("{key} to {target}, "));
    format!("{}default to {}", String::from_iter(cases), switch.default)
}

#[cfg(test)]
mod tests {
    use crate::Hierarchy;
    use crate::editing::Document;

    #[test]
    fn a_target_is_the_offset_of_its_row() {
        let code = "top: iload_0; ifeq top; iload_0; lookupswitch { 7: top; default: end }; end: return;";
        let text = format!("class A version 49:0 {{ static Method f:\"(I)V\" stack 1 {{ {code} }} }}");
        let document = Document::new("A.jasm", text, Default::default(), Hierarchy::default());
        let fields = document.byte_fields(0).unwrap().1.unwrap();
        let value = |name: &str| &fields.iter().find(|field| field.name == name).unwrap().value;
        assert_eq!(value("1: ifeq"), "to 0");
        assert_eq!(value("5: lookupswitch"), "7 to 0, default to 24");
        assert_eq!(value("24: return"), "");
    }
}
