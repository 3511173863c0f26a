//! The rows that a rank has in common with others.
//!
//! Ranks find each other through a directory: each sends the key of a row to the rank that the key hashes
//! to, which answers with all who sent it (Baker, Falgout and Yang, Parallel Computing 32, 2006). After that
//! only neighbours talk. The lowest rank that has a row *owns* it, and the others hold *copies*.

use super::Team;
use super::team::scrambled_with;
use crate::scalar::Real;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

/// What all ranks call one thing.
pub(crate) type Key = [u64; 4];

/// Which rows of a vector other ranks have too; by default it is a plain vector of this process alone.
#[derive(Clone, Default)]
pub(crate) struct Sharing(Option<Arc<Rows>>);

struct Rows {
    team: Team,
    /// By ascending rank, the rows in common with each, in an order that both have.
    neighbours: Vec<(usize, Vec<usize>)>,
    /// All of those, ascending,
    shared: Vec<usize>,
    /// and the ones that a lower rank owns.
    copies: Vec<usize>,
}

/// It says where numbers lie, and is no part of their value.
impl PartialEq for Sharing {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Sharing {
    /// The rows with equal keys are one. No rank may give a key twice.
    pub(crate) fn by_keys(team: &Team, mut keyed: Vec<(Key, usize)>) -> Self {
        if !team.is_of_mpi() {
            return Self::default();
        }
        keyed.sort_unstable();
        let home = |key: &Key| {
            (key.iter().copied().fold(0, scrambled_with) % team.count() as u64) as usize
        };
        let mut questions = vec![Vec::new(); team.count()];
        for (key, _) in &keyed {
            questions[home(key)].extend(key);
        }

        // The key, the rank that asks, and the number of its question.
        let mut directory = Vec::new();
        for (rank, keys) in team.exchange(questions).iter().enumerate() {
            let keys = keys.as_chunks::<4>().0.iter().enumerate();
            directory.extend(keys.map(|(number, &key)| (key, rank, number)));
        }
        directory.sort_unstable();
        let mut answers = vec![Vec::new(); team.count()];
        for holders in directory.chunk_by(|a, b| a.0 == b.0) {
            for &(_, rank, number) in holders {
                for other in holders.iter().filter(|other| other.1 != rank) {
                    answers[rank].extend([number as u64, other.1 as u64]);
                }
            }
        }

        let mut asked = vec![Vec::new(); team.count()];
        for (place, (key, _)) in keyed.iter().enumerate() {
            asked[home(key)].push(place);
        }
        let mut places: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (answers, asked) in team.exchange(answers).iter().zip(&asked) {
            for &[number, rank] in answers.as_chunks().0 {
                places
                    .entry(rank as usize)
                    .or_default()
                    .push(asked[number as usize]);
            }
        }
        let in_order_of_keys = |(rank, mut places): (usize, Vec<usize>)| {
            places.sort_unstable();
            (
                rank,
                places.into_iter().map(|place| keyed[place].1).collect(),
            )
        };
        Self::new(team, places.into_iter().map(in_order_of_keys).collect())
    }

    fn new(team: &Team, mut neighbours: Vec<(usize, Vec<usize>)>) -> Self {
        neighbours.retain(|(_, rows)| !rows.is_empty());
        let with_ranks_below = |end: usize| {
            let lists = neighbours.iter().filter(|(rank, _)| *rank < end);
            let mut rows: Vec<usize> = lists.flat_map(|(_, rows)| rows).copied().collect();
            rows.sort_unstable();
            rows.dedup();
            rows
        };
        Self(Some(Arc::new(Rows {
            shared: with_ranks_below(team.count()),
            copies: with_ranks_below(team.rank()),
            team: team.clone(),
            neighbours,
        })))
    }

    /// That of a vector with these `rows` for each row of this one: as many on every rank that has it.
    pub(crate) fn expanded(&self, rows: impl Fn(usize) -> Range<usize>) -> Self {
        let Some(own) = &self.0 else {
            return Self::default();
        };
        let expand = |(rank, list): &(usize, Vec<usize>)| {
            (*rank, list.iter().flat_map(|&row| rows(row)).collect())
        };
        Self::new(&own.team, own.neighbours.iter().map(expand).collect())
    }

    /// That of a vector with so many components in each row.
    pub(crate) fn with_components(&self, count: usize) -> Self {
        self.expanded(|row| row * count..(row + 1) * count)
    }

    /// That of these rows alone.
    pub(crate) fn within(&self, rows: Range<usize>) -> Self {
        self.expanded(|row| match rows.contains(&row) {
            true => row - rows.start..row - rows.start + 1,
            false => 0..0,
        })
    }

    /// That of vectors one under another, each with its first row, ascending.
    pub(crate) fn stacked<'a>(parts: impl IntoIterator<Item = (usize, &'a Self)>) -> Self {
        let mut team = None;
        let mut neighbours: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (first, part) in parts {
            let Some(part) = &part.0 else { continue };
            team = Some(&part.team);
            for (rank, rows) in &part.neighbours {
                neighbours
                    .entry(*rank)
                    .or_default()
                    .extend(rows.iter().map(|row| first + row));
            }
        }
        team.map_or_else(Self::default, |team| {
            Self::new(team, neighbours.into_iter().collect())
        })
    }

    /// The same with each row listed once, where the stacked vectors have overlapped.
    pub(crate) fn without_repeats(self) -> Self {
        let Some(own) = &self.0 else { return self };
        let once = |(rank, rows): &(usize, Vec<usize>)| {
            let mut seen = BTreeSet::new();
            let rows = rows.iter().copied().filter(|&row| seen.insert(row));
            (*rank, rows.collect())
        };
        Self::new(&own.team, own.neighbours.iter().map(once).collect())
    }

    /// Whether the vector belongs to a mesh in parts, even of one part.
    pub(crate) fn is_of_part(&self) -> bool {
        self.0.is_some()
    }

    pub(crate) fn team(&self) -> Team {
        self.0
            .as_ref()
            .map_or_else(Team::default, |rows| rows.team.clone())
    }

    pub(crate) fn spans_ranks(&self) -> bool {
        self.0.as_ref().is_some_and(|rows| rows.team.has_several())
    }

    /// The rows that other ranks have too, ascending.
    pub(crate) fn shared(&self) -> &[usize] {
        self.0.as_ref().map_or(&[], |rows| &rows.shared)
    }

    /// The rows that another rank owns, ascending.
    pub(crate) fn copies(&self) -> &[usize] {
        self.0.as_ref().map_or(&[], |rows| &rows.copies)
    }

    pub(crate) fn is_shared(&self, row: usize) -> bool {
        self.shared().binary_search(&row).is_ok()
    }

    pub(crate) fn owns(&self, row: usize) -> bool {
        self.copies().binary_search(&row).is_err()
    }

    /// The owned ones of some rows, ascending.
    pub(crate) fn owned(&self, rows: Range<usize>) -> impl Iterator<Item = usize> {
        let copies = self.copies();
        let mut copies = copies[copies.partition_point(|&row| row < rows.start)..]
            .iter()
            .peekable();
        rows.filter(move |row| copies.next_if_eq(&row).is_none())
    }

    /// The number of different rows on all ranks, if this one has so many.
    #[track_caller]
    pub(crate) fn total_rows(&self, rows: usize) -> usize {
        self.team().total(rows - self.copies().len())
    }

    /// `Σ term(row)` over the different rows of all ranks.
    #[track_caller]
    pub(crate) fn sum_over(&self, rows: Range<usize>, term: impl Fn(usize) -> f64) -> f64 {
        let own = match self.copies() {
            [] => rows.map(term).sum(),
            _ => self.owned(rows).map(term).sum(),
        };
        self.team().sum(own)
    }

    /// A number for each of so many rows, which its copies have too. Those that a rank owns follow each other, rank after rank.
    pub(crate) fn numbers(&self, rows: usize) -> Vec<usize> {
        let team = self.team();
        let counts = team.gather(&[(rows - self.copies().len()) as u64]);
        let first: u64 = counts[..team.rank()].iter().flatten().sum();
        let mut numbers = vec![0.0; rows];
        for (number, row) in (first..).zip(self.owned(0..rows)) {
            numbers[row] = number as f64;
        }
        self.sum(1, &mut numbers);
        numbers.into_iter().map(|number| number as usize).collect()
    }

    /// Replaces the entries of each shared row by their sums over the ranks.
    pub(crate) fn sum<T: Real>(&self, width: usize, entries: &mut [T]) {
        self.fold(width, entries, 0.0, &|sum, term| sum + term);
    }

    /// Likewise by the greatest.
    pub(crate) fn take_greatest(&self, entries: &mut [f64]) {
        self.fold(1, entries, f64::NEG_INFINITY, &f64::max);
    }

    /// Likewise by the least.
    pub(crate) fn take_least(&self, entries: &mut [f64]) {
        self.fold(1, entries, f64::INFINITY, &f64::min);
    }

    /// Likewise by the owner's.
    pub(crate) fn take_owners<T: Real>(&self, width: usize, entries: &mut [T]) {
        for &row in self.copies() {
            entries[row * width..][..width].fill(T::zero());
        }
        self.sum(width, entries);
    }

    /// Folds in the order of the ranks, so that all copies get the same bits.
    fn fold<T: Real>(
        &self,
        width: usize,
        entries: &mut [T],
        start: f64,
        join: &dyn Fn(f64, f64) -> f64,
    ) {
        let Some(own) = self.0.as_ref().filter(|rows| rows.team.has_several()) else {
            return;
        };
        let read = |rows: &[usize]| -> Vec<f64> {
            let values = rows.iter().flat_map(|row| &entries[row * width..][..width]);
            values.map(|value| value.as_f64()).collect()
        };
        let messages: Vec<_> = own
            .neighbours
            .iter()
            .map(|(rank, rows)| (*rank, read(rows)))
            .collect();
        let own_values = read(&own.shared);
        let answers = own.team.swap(&messages);

        let mut lists: Vec<_> = own
            .neighbours
            .iter()
            .map(|(_, rows)| rows)
            .zip(&answers)
            .collect();
        let lower = own
            .neighbours
            .partition_point(|(rank, _)| *rank < own.team.rank());
        lists.insert(lower, (&own.shared, &own_values));
        for &row in &own.shared {
            entries[row * width..][..width].fill(T::of(start));
        }
        for (rows, values) in lists {
            for (row, values) in rows.iter().zip(values.chunks_exact(width.max(1))) {
                for (entry, &value) in entries[row * width..].iter_mut().zip(values) {
                    *entry = T::of(join(entry.as_f64(), value));
                }
            }
        }
    }

    /// Clears the shared rows and gives what they held, so that this rank can add its own terms to all rows.
    pub(crate) fn open_sum<T: Real>(&self, width: usize, entries: &mut [T]) -> Vec<T> {
        let mut earlier = Vec::with_capacity(self.shared().len() * width);
        for &row in self.shared() {
            let row = &mut entries[row * width..][..width];
            earlier.extend_from_slice(row);
            row.fill(T::zero());
        }
        earlier
    }

    /// Then adds the other ranks' terms, and what the rows held `earlier`.
    pub(crate) fn close_sum<T: Real>(&self, width: usize, entries: &mut [T], earlier: Vec<T>) {
        self.sum(width, entries);
        for (row, earlier) in self.shared().iter().zip(earlier.chunks_exact(width.max(1))) {
            for (entry, &earlier) in entries[row * width..].iter_mut().zip(earlier) {
                *entry += earlier;
            }
        }
    }

    /// For each shared row, the list of numbers that each rank has for it, one after another by rank.
    pub(crate) fn joined_lists(
        &self,
        list: impl Fn(usize) -> Vec<f64>,
    ) -> BTreeMap<usize, Vec<f64>> {
        let mut joined: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
        let Some(own) = &self.0 else { return joined };
        let mut everyone: Vec<_> = own
            .neighbours
            .iter()
            .map(|(rank, rows)| (*rank, rows))
            .collect();
        everyone.push((own.team.rank(), &own.shared));
        everyone.sort_by_key(|entry| entry.0);
        let mut messages = vec![Vec::new(); own.team.count()];
        for &(rank, rows) in &everyone {
            for list in rows.iter().map(|&row| list(row)) {
                messages[rank].push(list.len() as u64);
                messages[rank].extend(list.into_iter().map(f64::to_bits));
            }
        }
        let answers = own.team.exchange(messages);
        for (rank, rows) in everyone {
            let mut words = answers[rank].iter().copied();
            for &row in rows {
                let length = words.next().unwrap_or(0) as usize;
                joined
                    .entry(row)
                    .or_default()
                    .extend(words.by_ref().take(length).map(f64::from_bits));
            }
        }
        joined
    }
}
