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

    #[inline]
    pub(crate) fn set(&mut self, cell: usize, value: T) {
        self.page_of(cell)[cell % PAGE] = value;
    }

    /// Gives the cells from `first` on these values, of which there are `count`.
    pub(crate) fn set_all(&mut self, first: usize, count: usize, mut values: impl Iterator<Item = T>) {
        let mut cell = first;
        while cell < first + count {
            let length = (first + count - cell).min(PAGE - cell % PAGE);
            let part = &mut self.page_of(cell)[cell % PAGE..][..length];
            part.iter_mut().zip(&mut values).for_each(|(stored, value)| *stored = value);
            cell += length;
        }
    }

    pub(crate) fn fill(&mut self, cells: Range<usize>, value: T) {
        self.set_all(cells.start, cells.len(), std::iter::repeat(value));
    }

    #[inline]
    fn page_of(&mut self, cell: usize) -> &mut [T; PAGE] {
        if self.pages.len() <= cell / PAGE {
            self.pages.resize(cell / PAGE + 1, None);
        }
        self.pages[cell / PAGE].get_or_insert_with(|| Box::new([self.usual; PAGE]))
    }
}
