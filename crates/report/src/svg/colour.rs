//! Colours that stay apart under colour blindness and in grey.

use super::path::Marker;

/// Okabe and Ito's palette, darkest first and without its yellow, and a grey.
pub(crate) const SERIES: [&str; 8] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#1c2530", "#e69f00", "#56b4e9", "#8a8f98"];
/// Pale grounds, on which those colours stay legible.
const ZONES: [&str; 5] = ["#eee3c3", "#d3e6f3", "#dcdcdc", "#d5ebdd", "#f0dde7"];
/// Dash patterns, the first of them solid.
const DASHES: [&str; 6] = ["", "7 3", "2 2.5", "9 3 2 3", "12 4", "4 3"];
const MARKERS: [Marker; 7] =
    [Marker::Circle, Marker::Square, Marker::Up, Marker::Diamond, Marker::Down, Marker::Cross, Marker::Star];
/// Text and outlines.
pub(crate) const INK: &str = "#1c2530";
/// Axes and reference lines.
pub(crate) const SOFT: &str = "#566270";
/// Grid lines.
pub(crate) const GRID: &str = "#e6eaee";

pub(crate) fn series(style: usize) -> &'static str {
    SERIES[style % SERIES.len()]
}

pub(crate) fn zone(index: usize) -> &'static str {
    ZONES[index % ZONES.len()]
}

/// A colour such as `#0072b2`, as it looks on white with this opacity.
pub(crate) fn tinted(colour: &str, opacity: f64) -> [u8; 3] {
    let channels = u32::from_str_radix(&colour[1..], 16).unwrap_or_default();
    [16, 8, 0].map(|shift| (255.0 - opacity * f64::from(255 - (channels >> shift & 0xff))).round() as u8)
}

pub(crate) fn dash(style: usize) -> &'static str {
    DASHES[style % DASHES.len()]
}

pub(crate) fn marker(style: usize) -> Marker {
    MARKERS[style % MARKERS.len()]
}

/// A map from numbers to colours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Palette {
    /// From dark violet through green to yellow, with steadily rising lightness.
    #[default]
    Viridis,
    /// From pale yellow through green to dark blue.
    Water,
    /// From blue through white to red, for values on both sides of zero.
    Diverging,
}

impl Palette {
    /// The colour at `position`, from 0 to 1.
    pub(crate) fn at(self, position: f64) -> [u8; 3] {
        let stops: &[u32] = match self {
            Self::Viridis => {
                &[0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725]
            }
            Self::Water => &[0xffffd9, 0xedf8b1, 0xc7e9b4, 0x7fcdbb, 0x41b6c4, 0x1d91c0, 0x225ea8, 0x253494],
            Self::Diverging => {
                &[0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xf7f7f7, 0xfddbc7, 0xf4a582, 0xd6604d, 0xb2182b]
            }
        };
        let along = position.clamp(0.0, 1.0) * (stops.len() - 1) as f64;
        let index = (along as usize).min(stops.len() - 2);
        [16, 8, 0].map(|shift| {
            let [from, to] = [stops[index], stops[index + 1]].map(|stop| f64::from(stop >> shift & 0xff));
            (from + (to - from) * (along - index as f64)).round() as u8
        })
    }
}
