//! Rectangles in pixels.

use super::path::Path;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rect {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn right(&self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(&self) -> f64 {
        self.top + self.height
    }

    pub fn contains(&self, [x, y]: [f64; 2], margin: f64) -> bool {
        x >= self.left - margin && x <= self.right() + margin && y >= self.top - margin && y <= self.bottom() + margin
    }

    pub fn path(&self) -> Path {
        let right = self.right();
        let bottom = self.bottom();
        Path::polygon([[self.left, self.top], [right, self.top], [right, bottom], [self.left, bottom]])
    }
}
