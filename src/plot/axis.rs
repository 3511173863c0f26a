//! A linear or logarithmic range, and its ticks.

use super::text::{SMALL, Text};
use crate::error::{Error, Result};

/// Beyond this size, differences and margins could overflow.
const LARGEST: f64 = 1e300;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scale {
    Linear,
    Log,
}

impl Scale {
    /// The value, or its logarithm; `None` if this scale has no place for it.
    pub(super) fn apply(self, value: f64) -> Option<f64> {
        Some(if self == Self::Log {
            value.log10()
        } else {
            value
        })
        .filter(|scaled| scaled.abs() <= LARGEST)
    }
}

/// The ends are scaled: on a logarithmic axis they are exponents.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    pub(super) scale: Scale,
    pub(super) low: f64,
    pub(super) high: f64,
}

/// Places are fractions of the axis.
#[derive(Debug, Default)]
pub(super) struct Ticks {
    pub(super) labelled: Vec<(f64, String)>,
    pub(super) minor: Vec<f64>,
    /// The factor and the offset that turn a label into its value, if it needs any.
    pub(super) note: String,
}

impl Axis {
    /// The range that a user asked for as `name`.
    pub(super) fn given(name: &'static str, scale: Scale, [from, to]: [f64; 2]) -> Result<Self> {
        match (scale.apply(from), scale.apply(to)) {
            (Some(low), Some(high)) if is_resolved(low, high) => Ok(Self { scale, low, high }),
            _ => {
                let ends = if scale == Scale::Log {
                    "ends above zero"
                } else {
                    "finite ends"
                };
                let problem = format!(
                    "got {from:?} to {to:?}; give two distinct {ends}, the lower one first"
                );
                Err(Error::parameter(name, problem))
            }
        }
    }

    /// The range of some scaled values, widened if they are none or equal to rounding.
    pub(super) fn around(scale: Scale, scaled: impl IntoIterator<Item = f64>) -> Self {
        let extremes = scaled
            .into_iter()
            .map(|value| (value, value))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = extremes.unwrap_or((0.0, 1.0));
        let margin = match scale {
            _ if is_resolved(low, high) => 0.0,
            Scale::Linear if is_resolved(0.0, 0.1 * low.abs()) => 0.1 * low.abs(),
            _ => 1.0,
        };
        Self {
            scale,
            low: low - margin,
            high: high + margin,
        }
    }

    pub(super) fn span(self) -> f64 {
        self.high - self.low
    }

    pub(super) fn padded(self, share: f64) -> Self {
        Self {
            low: self.low - share * self.span(),
            high: self.high + share * self.span(),
            ..self
        }
    }

    /// Moves each end out to a round number, if there is one close by.
    pub(super) fn snapped(self) -> Self {
        let step = round_steps(self.span() / 6.0).next().unwrap_or(1.0) / 2.0;
        let snap = |end: f64, round: f64| {
            if (end - round).abs() < 0.02 * self.span() {
                round
            } else {
                end
            }
        };
        let (low, high) = (
            (self.low / step + 1e-6).floor() * step,
            (self.high / step - 1e-6).ceil() * step,
        );
        Self {
            low: snap(self.low, low),
            high: snap(self.high, high),
            ..self
        }
    }

    pub(super) fn fraction(self, scaled: f64) -> f64 {
        ((scaled - self.low) / self.span()).clamp(-1e100, 1e100)
    }

    pub(super) fn at(self, fraction: f64) -> f64 {
        self.low + fraction * self.span()
    }

    /// The densest round ticks whose labels keep apart on a side of this length.
    pub(super) fn ticks(self, length: f64, horizontal: bool) -> Ticks {
        let extent = |label: &str| {
            if horizontal {
                Text::new(label, SMALL).width + 12.0
            } else {
                SMALL + 3.0
            }
        };
        let fits = |ticks: &Ticks| {
            let mut pairs = ticks.labelled.windows(2);
            pairs.all(|pair| {
                (pair[1].0 - pair[0].0) * length >= (extent(&pair[0].1) + extent(&pair[1].1)) / 2.0
            })
        };
        let wanted = (1.5 + length / if horizontal { 68.0 } else { 52.0 }).clamp(3.0, 12.0);
        let candidates: Box<dyn Iterator<Item = Ticks>> = match self.scale {
            Scale::Linear => {
                let steps = || {
                    round_steps(self.span() / wanted / 2.5).map(move |step| self.linear_ticks(step))
                };
                // A sparser set will do only if it still shows the scale.
                let sparse = steps()
                    .filter(move |ticks| (2..=wanted as usize + 1).contains(&ticks.labelled.len()));
                Box::new(sparse.chain(steps()))
            }
            Scale::Log if self.span() < 0.7 => {
                let ends =
                    [self.low, self.high].map(|exponent| 10f64.powf(exponent.clamp(-299.0, 299.0)));
                let linear = Self::around(Scale::Linear, ends);
                Box::new(round_steps(linear.span() / wanted).map(move |step| {
                    let mut ticks = linear.linear_ticks(step);
                    ticks
                        .labelled
                        .iter_mut()
                        .for_each(|tick| tick.0 = self.fraction(linear.at(tick.0).log10()));
                    ticks.labelled.retain(|tick| is_on_axis(tick.0));
                    ticks
                }))
            }
            Scale::Log => {
                let fine = (self.span() < 2.0).then(|| self.log_ticks(1, &[1, 2, 5]));
                let first = (self.span() / (wanted + 1.0)).ceil() as i32;
                Box::new(
                    fine.into_iter()
                        .chain((first..).map(move |stride| self.log_ticks(stride, &[1]))),
                )
            }
        };
        candidates.into_iter().find(fits).unwrap_or_default()
    }

    fn linear_ticks(self, step: f64) -> Ticks {
        let decade = |value: f64| (value.log10() + 1e-9).floor() as i32;
        let size = self.low.abs().max(self.high.abs());
        // Far from zero, the digits that all labels share go into the note.
        let unit = 10f64.powi(decade(self.span()) + 1);
        let offset = if size > 2e4 * step {
            ((size / unit).floor() * unit).copysign(self.low)
        } else {
            0.0
        };
        let size = (self.low - offset).abs().max((self.high - offset).abs());
        let exponent = if (-2..5).contains(&decade(size)) {
            0
        } else {
            decade(size)
        };
        let decimals = (exponent - decade(step)).max(0) as usize;

        let [first, last] = [self.low, self.high].map(|end| ((end - offset) / step).round() as i64);
        let tick = |index: i64| {
            let value = index as f64 * step;
            let place = (value - (self.low - offset)) / self.span();
            (
                place,
                format!("{:.decimals$}", value / 10f64.powi(exponent)).replace('-', "−"),
            )
        };
        let labelled = (first..=last)
            .map(tick)
            .filter(|tick| is_on_axis(tick.0))
            .collect();
        let mut note = if exponent == 0 {
            String::new()
        } else {
            format!("×{} ", power_of_ten(exponent))
        };
        if offset != 0.0 {
            note += &format!(
                "{} {}",
                if offset < 0.0 { '−' } else { '+' },
                number(offset.abs())
            );
        }
        Ticks {
            labelled,
            minor: Vec::new(),
            note: note.trim_end().to_owned(),
        }
    }

    /// Labels on these multiples of every `stride`-th power of ten.
    fn log_ticks(self, stride: i32, multiples: &[u8]) -> Ticks {
        let plain = multiples.len() > 1 && self.low > -4.0 && self.high < 5.0;
        let mut ticks = Ticks::default();
        for exponent in self.low.floor() as i32..=self.high.ceil() as i32 {
            for multiple in 1..if stride == 1 && self.span() < 9.0 {
                10
            } else {
                2
            } {
                let place = self.fraction(f64::from(exponent) + f64::from(multiple).log10());
                let label = match multiple {
                    _ if plain => number(f64::from(multiple) * 10f64.powi(exponent)),
                    1 => power_of_ten(exponent),
                    _ => format!("{multiple}×{}", power_of_ten(exponent)),
                };
                if is_on_axis(place) && exponent % stride == 0 && multiples.contains(&multiple) {
                    ticks.labelled.push((place, label));
                } else if is_on_axis(place) && stride <= 10 {
                    ticks.minor.push(place);
                }
            }
        }
        ticks
    }
}

/// Whether the ends differ by more than rounding.
fn is_resolved(low: f64, high: f64) -> bool {
    high - low > (1e-12 * low.abs().max(high.abs())).max(1e-290)
}

fn is_on_axis(place: f64) -> bool {
    (-1e-4..=1.0 + 1e-4).contains(&place)
}

/// Some steps of 1, 2 or 5 times a power of ten, from `least` upwards.
fn round_steps(least: f64) -> impl Iterator<Item = f64> {
    let first = least.log10().floor() as i32;
    let steps = (first..first + 4)
        .flat_map(|exponent| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(exponent)));
    steps.filter(move |&step| step >= least * (1.0 - 1e-9))
}

fn power_of_ten(exponent: i32) -> String {
    format!("10^{{{exponent}}}").replace('-', "−")
}

/// A number without the noise of its last digits.
fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.13e}").parse().unwrap_or(value);
    match format!("{rounded:?}").split_once('e') {
        Some((digits, exponent)) => format!("{digits}×10^{{{exponent}}}"),
        None => format!("{}", rounded + 0.0),
    }
    .replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, ends: [f64; 2], length: f64) -> String {
        let ticks = Axis::given("range", scale, ends)
            .unwrap()
            .ticks(length, false);
        let labels: Vec<_> = ticks.labelled.into_iter().map(|tick| tick.1).collect();
        format!("{} {}", labels.join(" "), ticks.note)
            .trim_end()
            .to_owned()
    }

    #[test]
    fn labels_are_round_and_short() {
        assert_eq!(
            labels(Scale::Linear, [0.0, 1.0], 340.0),
            "0.0 0.2 0.4 0.6 0.8 1.0"
        );
        assert_eq!(labels(Scale::Linear, [-1.0, 1.0], 40.0), "−1 0 1");
        assert_eq!(
            labels(Scale::Linear, [0.0, 3e-6], 130.0),
            "0 1 2 3 ×10^{−6}"
        );
        assert_eq!(
            labels(Scale::Linear, [5e6, 5e6 + 3.0], 130.0),
            "0 1 2 3 + 5000000"
        );
        assert_eq!(
            labels(Scale::Log, [1e-3, 1.0], 300.0),
            "10^{−3} 10^{−2} 10^{−1} 10^{0}"
        );
        assert_eq!(
            labels(Scale::Log, [0.015, 0.25], 300.0),
            "0.02 0.05 0.1 0.2"
        );
    }
}
