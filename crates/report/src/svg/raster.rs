//! Pictures of pixels, whose size does not grow with the data behind them.

use base64::Engine;

use super::colour::Palette;

/// Shades of a palette. The index 0 before them is transparent.
const SHADES: u8 = 96;
/// A picture of more bytes is worth compressing slowly.
const LARGE: usize = 50_000;

pub(crate) struct Raster {
    pub width: usize,
    pub height: usize,
    /// The colour index of each pixel, row by row from the top.
    pub pixels: Vec<u8>,
}

impl Raster {
    pub fn new(width: usize, height: usize) -> Self {
        let (width, height) = (width.max(1), height.max(1));
        Self { width, height, pixels: vec![0; width * height] }
    }

    /// The pixel for a position from 0 to 1 in a palette; transparent for NaN.
    #[inline]
    pub fn shade(position: f64) -> u8 {
        if position.is_nan() { 0 } else { 1 + ((position * f64::from(SHADES)) as u8).min(SHADES - 1) }
    }

    /// A `data:` URL of the picture in a palette's shades.
    pub fn url(&self, palette: Palette) -> String {
        self.url_with((0..SHADES).map(|shade| palette.at((f64::from(shade) + 0.5) / f64::from(SHADES))))
    }

    /// A `data:` URL of the picture, with the colours of the pixels 1, 2, ...
    pub fn url_with(&self, colours: impl Iterator<Item = [u8; 3]>) -> String {
        let palette: Vec<u8> = [255; 3].into_iter().chain(colours.flatten()).collect();
        let mut bytes = self.png(&palette, png::Compression::Fast);
        if bytes.len() > LARGE {
            bytes = self.png(&palette, png::Compression::Balanced);
        }
        format!("data:image/png;base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes))
    }

    fn png(&self, palette: &[u8], compression: png::Compression) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette);
        encoder.set_trns(vec![0]);
        encoder.set_compression(compression);
        encoder.set_filter(png::Filter::Up);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&self.pixels))
            .expect("a picture of the stated size can be written to memory");
        bytes
    }
}
