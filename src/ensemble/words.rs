//! Statistics as a list of 64-bit words, which is how they reach another rank or a checkpoint.

/// `2⁶⁴` over the golden ratio, whose multiples spread evenly.
pub(super) const GOLDEN_TURN: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Default)]
pub(super) struct Writer(pub(super) Vec<u64>);

impl Writer {
    pub(super) fn word(&mut self, word: u64) {
        self.0.push(word);
    }

    pub(super) fn list(&mut self, words: impl ExactSizeIterator<Item = u64>) {
        self.word(words.len() as u64);
        self.0.extend(words);
    }

    pub(super) fn numbers(&mut self, numbers: &[f64]) {
        self.list(numbers.iter().map(|number| number.to_bits()));
    }
}

/// Reads what a [`Writer`] wrote. Each method gives `None` if the words run out.
pub(super) struct Reader<'a>(pub(super) &'a [u64]);

impl<'a> Reader<'a> {
    pub(super) fn word(&mut self) -> Option<u64> {
        self.0.split_off_first().copied()
    }

    pub(super) fn list(&mut self) -> Option<&'a [u64]> {
        let length = usize::try_from(self.word()?).ok()?;
        self.0.split_off(..length)
    }

    /// A list of numbers, if it has this length.
    pub(super) fn numbers(&mut self, length: usize) -> Option<Vec<f64>> {
        let bits = self.list().filter(|bits| bits.len() == length)?;
        Some(bits.iter().copied().map(f64::from_bits).collect())
    }
}
