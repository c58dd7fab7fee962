//! Arrays of types that share their unchanged parts.
//!
//! A method may have 65,535 locals and thousands of frames, so a frame cannot own a flat copy. An
//! array is a tree in a [`SlotStore`] instead; up to 16 slots it is a single node. Nodes made since the
//! last [`SlotStore::freeze`] are changed in place, and older ones are copied first.

use hashbrown::HashMap;

use super::types::Type;

const BITS: u32 = 4;
const WIDTH: usize = 1 << BITS;
const USUAL_NODES: usize = 15;
/// The node whose slots are all `TOP`, at any height.
const EMPTY: u32 = 0;

/// Types in a leaf, and the numbers of nodes above that.
type Node = [u32; WIDTH];

/// An array of types. A copy stays valid only if the store is frozen before the original changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Slots {
    root: u32,
    /// How far an index is shifted to choose a child of the root.
    shift: u32,
}

impl Slots {
    /// At least `size` slots, all `TOP`.
    pub(crate) fn new(size: u32) -> Slots {
        Slots { root: EMPTY, shift: size.saturating_sub(1).max(1).ilog2() / BITS * BITS }
    }

    /// True only if all are `TOP`.
    pub(crate) fn is_untouched(self) -> bool {
        self.root == EMPTY
    }
}

#[inline]
fn child(index: u32, shift: u32) -> usize {
    (index >> shift) as usize % WIDTH
}

/// A bit for each cell in which two nodes differ. It takes a few vector instructions, and no branch.
#[inline(always)]
fn differing_cells(a: &Node, b: &Node) -> u32 {
    (0..WIDTH).fold(0, |bits, at| bits | u32::from(a[at] != b[at]) << at)
}

/// The nodes of all arrays of one method.
#[derive(Default)]
pub(crate) struct SlotStore {
    nodes: Vec<Node>,
    /// False if there is surely no uninitialised object under a node.
    may_be_uninitialized: Vec<bool>,
    frozen: u32,
    /// What [`zip`](Self::zip) gave for pairs of inner nodes.
    zipped: HashMap<(u32, u32), u32>,
    /// A count of the slots that were visited.
    pub work: usize,
}

impl SlotStore {
    /// Forgets all arrays, and keeps the memory.
    pub(crate) fn reset(&mut self) {
        self.nodes.clear();
        self.may_be_uninitialized.clear();
        self.nodes.reserve(USUAL_NODES);
        self.may_be_uninitialized.reserve(USUAL_NODES);
        if !self.zipped.is_empty() {
            self.zipped = HashMap::new();
        }
        self.add([EMPTY; WIDTH], false);
        self.freeze();
        self.work = 0;
    }

    /// About how many bytes are in use.
    #[inline]
    pub(crate) fn size(&self) -> usize {
        self.nodes.len() * size_of::<Node>() + self.zipped.len() * size_of::<[u32; 4]>()
    }

    #[inline]
    pub(crate) fn freeze(&mut self) {
        self.frozen = self.nodes.len() as u32;
    }

    #[inline]
    fn add(&mut self, node: Node, may_be_uninitialized: bool) -> u32 {
        self.nodes.push(node);
        self.may_be_uninitialized.push(may_be_uninitialized);
        self.nodes.len() as u32 - 1
    }

    /// An array of the same size as `like`, with `value` everywhere.
    pub(crate) fn filled(&mut self, like: Slots, value: Type) -> Slots {
        let root = (0..=like.shift / BITS).fold(value.0, |below, _| self.add([below; WIDTH], false));
        self.freeze();
        Slots { root, ..like }
    }

    #[inline(always)]
    pub(crate) fn get(&self, slots: Slots, index: u32) -> Type {
        let Slots { mut root, mut shift } = slots;
        while shift > 0 {
            root = self.nodes[root as usize][child(index, shift)];
            shift -= BITS;
        }
        Type(self.nodes[root as usize][child(index, 0)])
    }

    #[inline(always)]
    fn thaw(&mut self, node: u32, value: Type) -> u32 {
        let node = if node < self.frozen {
            self.add(self.nodes[node as usize], self.may_be_uninitialized[node as usize])
        } else {
            node
        };
        if value.is_uninitialized() {
            self.may_be_uninitialized[node as usize] = true;
        }
        node
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, slots: &mut Slots, index: u32, value: Type) {
        if slots.shift == 0 && slots.root >= self.frozen && !value.is_uninitialized() {
            self.nodes[slots.root as usize][child(index, 0)] = value.0;
        } else {
            self.thaw_and_set(slots, index, value);
        }
    }

    fn thaw_and_set(&mut self, slots: &mut Slots, index: u32, value: Type) {
        slots.root = self.thaw(slots.root, value);
        let Slots { mut root, mut shift } = *slots;
        while shift > 0 {
            let below = self.thaw(self.nodes[root as usize][child(index, shift)], value);
            self.nodes[root as usize][child(index, shift)] = below;
            root = below;
            shift -= BITS;
        }
        self.nodes[root as usize][child(index, 0)] = value.0;
    }

    /// Replaces each type of `old` by what `combine` gives for its index, it, and the type of
    /// `new`. Equal types are kept, and so is `TOP` in `old`. The result is `old` itself if nothing
    /// changes. Results are remembered, so two arrays must always be combined in the same way.
    pub(crate) fn zip<E>(
        &mut self,
        old: Slots,
        new: Slots,
        mut combine: impl FnMut(u32, Type, Type) -> Result<Type, E>,
    ) -> Result<Slots, E> {
        self.freeze();
        let root = self.zip_nodes(old.root, new.root, old.shift, 0, &mut combine);
        self.freeze();
        Ok(Slots { root: root?, ..old })
    }

    fn zip_nodes<E>(
        &mut self,
        old: u32,
        new: u32,
        shift: u32,
        first: u32,
        combine: &mut impl FnMut(u32, Type, Type) -> Result<Type, E>,
    ) -> Result<u32, E> {
        self.work += 1;
        if old == new || old == EMPTY {
            return Ok(old);
        }
        if shift > 0
            && let Some(&known) = self.zipped.get(&(old, new))
        {
            return Ok(known);
        }
        self.work += WIDTH;
        let mut node = self.nodes[old as usize];
        let other = self.nodes[new as usize];
        let mut remaining = differing_cells(&node, &other) & differing_cells(&node, &[EMPTY; WIDTH]);
        if remaining == 0 {
            return Ok(old);
        }
        while remaining != 0 {
            let number = remaining.trailing_zeros();
            let cell = &mut node[number as usize];
            let other = other[number as usize];
            *cell = match shift {
                0 => combine(first + number, Type(*cell), Type(other))?.0,
                _ => self.zip_nodes(*cell, other, shift - BITS, first + (number << shift), combine)?,
            };
            remaining &= remaining - 1;
        }
        let result = match node {
            _ if node == self.nodes[old as usize] => old,
            _ if node == [EMPTY; WIDTH] => EMPTY,
            _ => self.add(node, self.may_be_uninitialized[old as usize]),
        };
        if shift > 0 {
            self.zipped.insert((old, new), result);
        }
        Ok(result)
    }

    /// The lowest index from `start` on at which two arrays differ.
    pub(crate) fn next_difference(&self, a: Slots, b: Slots, start: u32) -> Option<u32> {
        self.find_difference(a.root, b.root, a.shift, 0, start)
    }

    fn find_difference(&self, a: u32, b: u32, shift: u32, first: u32, start: u32) -> Option<u32> {
        if a == b {
            return None;
        }
        let a = &self.nodes[a as usize];
        let b = &self.nodes[b as usize];
        let skipped = (start.saturating_sub(first) >> shift).min(WIDTH as u32);
        let mut remaining = differing_cells(a, b) >> skipped << skipped;
        while remaining != 0 {
            let at = remaining.trailing_zeros();
            if shift == 0 {
                return Some(first + at);
            }
            let below = self.find_difference(
                a[at as usize],
                b[at as usize],
                shift - BITS,
                first + (at << shift),
                start,
            );
            if below.is_some() {
                return below;
            }
            remaining &= remaining - 1;
        }
        None
    }

    /// The indexes and types that are not `TOP`, lowest first.
    pub(crate) fn used(&self, slots: Slots) -> impl Iterator<Item = (u32, Type)> {
        let next = move |start| self.next_difference(slots, Slots { root: EMPTY, ..slots }, start);
        std::iter::successors(next(0), move |index| next(index + 1)).map(move |at| (at, self.get(slots, at)))
    }

    /// The highest index below `end` whose type is not `TOP`.
    pub(crate) fn last_used(&self, slots: Slots, end: u32) -> Option<u32> {
        self.find_last(slots.root, slots.shift, 0, end.checked_sub(1)?)
    }

    fn find_last(&self, node: u32, shift: u32, first: u32, last: u32) -> Option<u32> {
        let node = &self.nodes[node as usize];
        let highest = ((last - first) >> shift).min(WIDTH as u32 - 1);
        (0..=highest).rev().filter(|&at| node[at as usize] != EMPTY).find_map(|at| match shift {
            0 => Some(first + at),
            _ => self.find_last(node[at as usize], shift - BITS, first + (at << shift), last),
        })
    }

    /// Replaces each uninitialised object by what `replace` gives, and says whether any changed.
    pub(crate) fn map_uninitialized(
        &mut self,
        slots: &mut Slots,
        mut replace: impl FnMut(Type) -> Type,
    ) -> bool {
        let mut changed = false;
        slots.root = self.map_node(slots.root, slots.shift, &mut |old| {
            let new = replace(old);
            changed |= new != old;
            new
        });
        changed
    }

    fn map_node(&mut self, old: u32, shift: u32, replace: &mut impl FnMut(Type) -> Type) -> u32 {
        if !self.may_be_uninitialized[old as usize] {
            return old;
        }
        self.work += 1;
        let mut node = self.nodes[old as usize];
        let mut remains = false;
        for cell in &mut node {
            if shift > 0 {
                *cell = self.map_node(*cell, shift - BITS, replace);
                remains |= self.may_be_uninitialized[*cell as usize];
            } else if Type(*cell).is_uninitialized() {
                *cell = replace(Type(*cell)).0;
                remains |= Type(*cell).is_uninitialized();
            }
        }
        if old < self.frozen && node != self.nodes[old as usize] {
            return self.add(node, remains);
        }
        self.nodes[old as usize] = node;
        self.may_be_uninitialized[old as usize] = remains;
        old
    }
}
