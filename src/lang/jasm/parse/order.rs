//! The order of attributes: AsmTools' by default, or as `AttributeOrder` says.

use hashbrown::HashMap;

use super::{Kind, Parsed, Parser};
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::draft::{AttributeDraft, Body, PoolBuilder, Ref};
use crate::lang::jasm::words::ORDER_PLACES;
use crate::text::Span;

/// Attribute names. The nth mention of a name places the nth attribute of that name.
pub(super) type Order = Vec<(Ref, Span)>;

/// The orders of a class, by place and by the owner's number there. `None` is for all other owners.
#[derive(Default)]
pub(super) struct Orders(HashMap<(u8, Option<usize>), Order>);

/// An order, made ready for look-up: by the value of a name and its occurrence, the rank and the
/// name as written.
type Ranks = HashMap<(Ref, usize), (usize, Ref)>;

impl Parser<'_> {
    /// `NAME, ...;`
    pub(super) fn order(&mut self) -> Parsed<Order> {
        let mut order = Vec::new();
        self.comma_list(|parser| parser.name().map(|name| order.push((name, parser.previous))))?;
        self.semicolon()?;
        Ok(order)
    }

    /// `AttributeOrder [of PLACE:] NAME, ...;` among the members of a class.
    pub(super) fn order_statement(&mut self) -> Parsed {
        self.bump();
        let mut key = (Place::Class as u8, Some(0));
        if self.eat_word("of") {
            let Some(&(_, place)) = ORDER_PLACES.iter().find(|row| row.0.as_bytes() == self.word()) else {
                return Err(self.expected_among(
                    "`Field`, `Method`, `Code` or `Component`",
                    ORDER_PLACES.map(|row| row.0),
                ));
            };
            self.bump();
            self.expect(Kind::Colon, "`:`")?;
            key = (place as u8, None);
        }
        let order = self.order()?;
        self.add_order(key, order);
        Ok(())
    }

    #[inline]
    pub(super) fn own_order(&mut self, place: Place, owner: usize, order: Option<Order>) {
        if let Some(order) = order {
            self.add_order((place as u8, Some(owner)), order);
        }
    }

    fn add_order(&mut self, key: (u8, Option<usize>), order: Order) {
        let span = order[0].1;
        if let Some(first) = self.state.orders.0.insert(key, order) {
            self.duplicate("this order", span, first[0].1);
        }
    }

    pub(super) fn order_attributes(&mut self) {
        let class = &mut self.class;
        let orders = std::mem::take(&mut self.state.orders.0);
        let mut keys: Vec<_> = orders.keys().copied().collect();
        keys.sort_unstable();
        let ranks = keys.into_iter().map(|key| (key, ranks(&orders[&key], &mut class.pool))).collect();
        let has_indexes = orders.values().flatten().any(|(name, _)| name.as_index().is_some());
        let mut sorter =
            Sorter { ranks, has_indexes, pool: &mut class.pool, seen: HashMap::new(), ranked: Vec::new() };
        sorter.sort(&mut class.attributes, Place::Class, 0);
        for (place, members) in [(Place::Field, &mut class.fields), (Place::Method, &mut class.methods)] {
            for (owner, member) in members.iter_mut().enumerate() {
                sorter.sort(&mut member.attributes, place, owner);
            }
        }
    }
}

fn ranks(order: &Order, pool: &mut PoolBuilder) -> Ranks {
    let mut seen = HashMap::new();
    order
        .iter()
        .enumerate()
        .map(|(rank, &(name, _))| (occurrence(&mut seen, pool.value_of(name)), (rank, name)))
        .collect()
}

fn occurrence(seen: &mut HashMap<Ref, usize>, name: Ref) -> (Ref, usize) {
    let count = seen.entry(name).or_default();
    *count += 1;
    (name, *count)
}

struct Sorter<'a> {
    ranks: HashMap<(u8, Option<usize>), Ranks>,
    /// Whether an order gives a name by index, which matters even to a lone attribute.
    has_indexes: bool,
    pool: &'a mut PoolBuilder,
    seen: HashMap<Ref, usize>,
    ranked: Vec<(usize, AttributeDraft)>,
}

impl Sorter<'_> {
    fn sort(&mut self, attributes: &mut Vec<AttributeDraft>, place: Place, owner: usize) {
        for attribute in attributes.iter_mut() {
            match &mut attribute.body {
                Body::Code(code) => self.sort(&mut code.attributes, Place::Code, owner),
                Body::Fields(fields) if attribute.kind == Some(AttributeKind::Record) => {
                    for (owner, attributes) in fields.nested().enumerate() {
                        self.sort(attributes, Place::Component, owner);
                    }
                }
                _ => {}
            }
        }
        if attributes.len() <= usize::from(!self.has_indexes) {
            return;
        }
        // Raw attributes come last. The tables of a Code attribute keep their source order.
        attributes.sort_by_key(|attribute| match attribute.kind {
            Some(kind) if place == Place::Code => (false, kind.max(AttributeKind::CharacterRangeTable)),
            kind => (kind.is_none(), kind.unwrap_or(AttributeKind::Code)),
        });
        let Some(ranks) =
            self.ranks.get(&(place as u8, Some(owner))).or_else(|| self.ranks.get(&(place as u8, None)))
        else {
            return;
        };
        for mut attribute in attributes.drain(..) {
            let found = ranks.get(&occurrence(&mut self.seen, self.pool.value_of(attribute.name)));
            if let Some(&(_, name)) = found.filter(|found| found.1.as_index().is_some()) {
                attribute.name = name;
            }
            self.ranked.push((found.map_or(usize::MAX, |found| found.0), attribute));
        }
        super::code::reset(&mut self.seen);
        self.ranked.sort_by_key(|ranked| ranked.0);
        attributes.extend(self.ranked.drain(..).map(|ranked| ranked.1));
    }
}
