//! `AttributeOrder`. One line at the end of a class serves all the members that agree with each
//! other, which for a compiler's output is all of them.

use super::JasmPrinter;
use super::typed::Entries;
use crate::classfile::attribute::Place;
use crate::lang::jasm::words::ORDER_PLACES;

/// One shared order for each of [`ORDER_PLACES`].
#[derive(Default)]
pub(super) struct PrintedOrders([SharedOrder; 4]);

#[derive(Default)]
struct SharedOrder {
    /// Each attribute's name, and a bit for every name that must come after it.
    names: Vec<(u16, u64)>,
    /// Whether the assembler's default would be wrong for some owner.
    is_needed: bool,
}

impl SharedOrder {
    /// Takes in one owner's names, unless they conflict with what is there.
    fn accept(&mut self, names: impl Iterator<Item = u16> + Clone) -> bool {
        let mut earlier = 0u64;
        for name in names.clone() {
            let at = self.names.iter().position(|known| known.0 == name).unwrap_or(self.names.len());
            if at == u64::BITS as usize {
                return false;
            } else if at == self.names.len() {
                self.names.push((name, 0));
            }
            if (self.names[at].1 | 1 << at) & earlier != 0 {
                return false;
            }
            earlier |= 1 << at;
        }
        let mut previous = None;
        for name in names {
            let at = self.names.iter().position(|known| known.0 == name).unwrap_or_default();
            if let Some(before) = previous.replace(at).filter(|&before| self.names[before].1 & 1 << at == 0) {
                let later = self.names[at].1 | 1 << at;
                let precede = self
                    .names
                    .iter_mut()
                    .enumerate()
                    .filter(|(known, name)| *known == before || name.1 & 1 << before != 0);
                precede.for_each(|(_, name)| name.1 |= later);
            }
        }
        true
    }
}

impl JasmPrinter<'_> {
    /// States the order of one owner's attributes, if nothing else does. `opener` is `@` before a
    /// declaration.
    pub(super) fn own_order(&mut self, entries: &Entries, place: Place, opener: &str) {
        let names = entries.all.iter().map(|entry| entry.attribute.name_index);
        let are_unambiguous = || names.clone().all(|name| self.is_first_of_its_value(name));
        if self.orders.is_none() || entries.all.len() < 2 && are_unambiguous() {
            return;
        }
        // Typed attributes sort by kind, and raw ones after them. In code, the order of the text counts.
        let is_default =
            place != Place::Code && entries.all.is_sorted_by_key(|entry| entry.typed.map_err(drop));
        let is_served = are_unambiguous()
            && match (&mut self.orders, ORDER_PLACES.iter().position(|row| row.1 == place)) {
                (Some(PrintedOrders(orders)), Some(at)) => {
                    orders[at].is_needed |= !is_default;
                    orders[at].accept(names.clone())
                }
                _ => is_default,
            };
        if !is_served {
            self.line(opener).put("AttributeOrder ").order_names(names);
        }
    }

    pub(super) fn shared_orders(&mut self) {
        let orders = self.orders.take().unwrap_or_default().0;
        for (mut order, (word, _)) in
            orders.into_iter().zip(ORDER_PLACES).filter(|(order, _)| order.is_needed && order.names.len() > 1)
        {
            order.names.sort_by_key(|name| std::cmp::Reverse(name.1.count_ones()));
            self.line("AttributeOrder of ")
                .put(word)
                .put(": ")
                .order_names(order.names.iter().map(|name| name.0));
        }
    }

    fn order_names(&mut self, names: impl Iterator<Item = u16>) {
        use super::constant::Bare;
        self.separated(names, ", ", |printer, name| {
            let bare = if printer.class.pool.utf8(name) == Some(b"of") { Bare::Never } else { Bare::AsLabel };
            printer.untagged(name, crate::classfile::Tag::Utf8, bare);
        });
        self.end(";");
    }
}
