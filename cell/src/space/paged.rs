//! A value for every cell, stored only where the space is not uniform.

use std::ops::Range;

const PAGE: usize = 512;

pub(crate) struct Paged<T> {
    usual: T,
    /// Pages past the end, and those that are `None`, hold only the usual value.
    pages: Vec<Option<Box<[T; PAGE]>>>,
}

impl<T: Copy> Paged<T> {
    pub(crate) fn uniform(usual: T) -> Paged<T> {
        Paged { usual, pages: Vec::new() }
    }

    #[inline]
    pub(crate) fn usual(&self) -> T {
        self.usual
    }

    /// The first cell and the values of each page that is stored. The last may reach past the space.
    pub(crate) fn pages(&self) -> impl Iterator<Item = (usize, &[T])> {
        self.pages.iter().enumerate().filter_map(|(index, page)| Some((index * PAGE, &page.as_ref()?[..])))
    }

    #[inline]
    pub(crate) fn get(&self, cell: usize) -> T {
        match self.pages.get(cell / PAGE) {
            Some(Some(page)) => page[cell % PAGE],
            _ => self.usual,
        }
    }

    pub(crate) fn set(&mut self, cell: usize, value: T) {
        if self.pages.len() <= cell / PAGE {
            self.pages.resize(cell / PAGE + 1, None);
        }
        self.pages[cell / PAGE].get_or_insert_with(|| Box::new([self.usual; PAGE]))[cell % PAGE] = value;
    }

    pub(crate) fn fill(&mut self, cells: Range<usize>, value: T) {
        cells.for_each(|cell| self.set(cell, value));
    }
}
