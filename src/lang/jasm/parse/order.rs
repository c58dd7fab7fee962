//! The order of attributes: AsmTools' by default, or as `AttributeOrder` says.

use hashbrown::HashMap;

use super::{Kind, Parsed, Parser, Reading};
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::draft::{AttributeDraft, Body, PoolBuilder, Ref};
use crate::lang::jasm::words::ORDER_PLACES;
use crate::text::Span;

/// Attribute names. The nth mention of a name places the nth attribute of that name.
pub(super) type Order = Vec<(Ref, Span)>;

/// A place, and the owner's number there. `None` is for all other owners.
type OrderKey = (u8, Option<usize>);

/// The orders of a class.
#[derive(Default)]
pub(super) struct Orders(HashMap<OrderKey, Order>);

/// An order, made ready for look-up. The mentions are sorted by value, and then by rank.
struct Ranks(Vec<RankedName>);

struct RankedName {
    value: Ref,
    rank: usize,
    /// As it is written.
    name: Ref,
    /// On the first mention of a value: how many attributes of the current owner have that name.
    occurrences: usize,
}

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

    fn add_order(&mut self, key: OrderKey, order: Order) {
        let span = order[0].1;
        if let Some(first) = self.state.orders.0.insert(key, order) {
            self.duplicate("this order", span, first[0].1);
        }
    }

    pub(super) fn order_attributes(&mut self) {
        let class = &mut self.class;
        let orders = std::mem::take(&mut self.state.orders.0);
        let has_indexes = orders.values().flatten().any(|(name, _)| name.as_index().is_some());
        let mut orders = Vec::from_iter(orders);
        orders.sort_unstable_by_key(|(key, _)| *key);
        let ranks = orders.iter().map(|(key, order)| (*key, Ranks::of(order, &mut class.pool))).collect();
        let mut sorter =
            Sorter { ranks, has_indexes, pool: &mut class.pool, owner_ranks: Vec::new(), ranked: Vec::new() };
        sorter.sort(&mut class.attributes, Place::Class, 0);
        if self.options.reading != Reading::Everything {
            return;
        }
        for (place, members) in [(Place::Field, &mut class.fields), (Place::Method, &mut class.methods)] {
            for (owner, member) in members.iter_mut().enumerate() {
                sorter.sort(&mut member.attributes, place, owner);
            }
        }
    }
}

impl Ranks {
    fn of(order: &Order, pool: &mut PoolBuilder) -> Ranks {
        let ranked =
            |(rank, &(name, _))| RankedName { value: pool.value_of(name), rank, name, occurrences: 0 };
        let mut names: Vec<_> = order.iter().enumerate().map(ranked).collect();
        names.sort_by_key(|name| name.value);
        Ranks(names)
    }

    fn first_mention(&self, value: Ref) -> usize {
        self.0.partition_point(|name| name.value < value)
    }

    /// The mention for the owner's next attribute of this name.
    fn next_mention(&mut self, value: Ref) -> Option<&RankedName> {
        let first = self.first_mention(value);
        let counter = self.0.get_mut(first).filter(|name| name.value == value)?;
        let at = first + counter.occurrences;
        counter.occurrences += 1;
        self.0.get(at).filter(|name| name.value == value)
    }

    /// Forgets the owner's attributes of this name.
    fn reset(&mut self, value: Ref) {
        let first = self.first_mention(value);
        if let Some(counter) = self.0.get_mut(first) {
            counter.occurrences = 0;
        }
    }
}

struct Sorter<'a> {
    /// Sorted by their keys.
    ranks: Vec<(OrderKey, Ranks)>,
    /// Whether an order gives a name by index, which matters even to a lone attribute.
    has_indexes: bool,
    pool: &'a mut PoolBuilder,
    /// The rank of each attribute of the current owner.
    owner_ranks: Vec<usize>,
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
        attributes.sort_by_key(|attribute| default_rank(attribute, place));
        let find = |owner| self.ranks.binary_search_by_key(&(place as u8, owner), |(key, _)| *key).ok();
        let Some(at) = find(Some(owner)).or_else(|| find(None)) else { return };
        let ranks = &mut self.ranks[at].1;
        self.owner_ranks.clear();
        for attribute in attributes.iter_mut() {
            let mention = ranks.next_mention(self.pool.value_of(attribute.name));
            if let Some(mention) = mention.filter(|mention| mention.name.as_index().is_some()) {
                attribute.name = mention.name;
            }
            self.owner_ranks.push(mention.map_or(usize::MAX, |mention| mention.rank));
        }
        attributes.iter().for_each(|attribute| ranks.reset(self.pool.value_of(attribute.name)));
        if !self.owner_ranks.is_sorted() {
            self.ranked.extend(self.owner_ranks.iter().copied().zip(attributes.drain(..)));
            self.ranked.sort_by_key(|(rank, _)| *rank);
            attributes.extend(self.ranked.drain(..).map(|(_, attribute)| attribute));
        }
    }
}

/// Raw attributes come last. The tables of a Code attribute keep their source order.
fn default_rank(attribute: &AttributeDraft, place: Place) -> (bool, AttributeKind) {
    match attribute.kind {
        Some(kind) if place == Place::Code => (false, kind.max(AttributeKind::CharacterRangeTable)),
        kind => (kind.is_none(), kind.unwrap_or(AttributeKind::Code)),
    }
}
