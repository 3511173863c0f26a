//! Colours and colour maps.

/// Red, green, blue and opacity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Colour(pub(super) [u8; 4]);

const fn rgb(hex: u32) -> Colour {
    Colour(((hex << 8) | 0xff).to_be_bytes())
}

pub(super) const INK: Colour = rgb(0x1a1a1a);
pub(super) const GREY: Colour = rgb(0x666666);
pub(super) const FAINT: Colour = rgb(0xe6e6e6);
pub(super) const WHITE: Colour = rgb(0xffffff);
pub(super) const CLEAR: Colour = Colour([0; 4]);
pub(super) const CELL_FILL: Colour = rgb(0xf0f4f9);

impl Colour {
    /// The colour of curve or group `index`.
    pub(super) fn nth(index: usize) -> Self {
        const PALETTE: [u32; 8] = [
            0x1565b0, 0xd9560b, 0x0b9169, 0xb5489a, 0xdfa000, 0x4fb0e0, 0x7a5230, 0x303030,
        ];
        rgb(PALETTE[index % PALETTE.len()])
    }

    pub(super) fn with_opacity(mut self, opacity: f64) -> Self {
        self.0[3] = (255.0 * opacity) as u8;
        self
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum ColourMap {
    #[default]
    Sequential,
    Diverging,
}

impl ColourMap {
    /// The colour at `fraction` of the range, and that of the nearer end beyond it.
    pub(super) fn at(self, fraction: f64) -> Colour {
        let stops: [u32; 11] = match self {
            // Viridis, sampled from Matplotlib.
            Self::Sequential => [
                0x440154, 0x482475, 0x414487, 0x355f8d, 0x2a788e, 0x21918c, 0x22a884, 0x44bf70,
                0x7ad151, 0xbddf26, 0xfde725,
            ],
            Self::Diverging => [
                0x14377d, 0x2a62b0, 0x548fcc, 0x8db8e0, 0xc6dcee, 0xf7f6f4, 0xf7d2bd, 0xeea182,
                0xda6a52, 0xb53532, 0x7a0f22,
            ],
        };
        let place = fraction.clamp(0.0, 1.0) * (stops.len() - 1) as f64;
        let index = (place as usize).min(stops.len() - 2);
        let (from, to, share) = (
            rgb(stops[index]).0,
            rgb(stops[index + 1]).0,
            place - index as f64,
        );
        Colour(std::array::from_fn(|c| {
            (f64::from(from[c]) * (1.0 - share) + f64::from(to[c]) * share + 0.5) as u8
        }))
    }
}
