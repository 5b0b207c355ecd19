//! The one rule for zones: of those that set a value at a point, the last one holds.

use super::domain::{Domain, Shape};
use super::geometry::Point;
use super::pde::{Pde, Zone};

/// A zone that each point is tested against.
#[derive(Clone, Debug)]
struct Tested {
    zone: usize,
    shape: Shape,
    piece: usize,
}

/// Which piece of some data holds where. Piece 0 is the general one, and the zones that have their own follow in order.
#[derive(Clone, Debug)]
pub struct Zoning {
    /// It is empty unless a tested zone is a region of it.
    domain: Domain,
    tested: Vec<Tested>,
    /// For each cell of a mesh, the last piece whose zone is known to cover it.
    covering: Vec<u32>,
}

impl Zoning {
    /// The pieces of the zones that `have_own` data.
    pub fn new(pde: &Pde, have_own: impl Fn(&Zone) -> bool) -> Self {
        let own = pde.zones.iter().enumerate().filter(|(_, zone)| have_own(zone));
        let tested: Vec<Tested> = own
            .zip(1..)
            .map(|((zone, Zone { shape, .. }), piece)| Tested { zone, shape: shape.clone(), piece })
            .collect();
        let has_region = tested.iter().any(|zone| matches!(zone.shape, Shape::Region(_)));
        let domain = if has_region { pde.domain.clone() } else { Domain::Boxes(Vec::new()) };
        Self { domain, tested, covering: Vec::new() }
    }

    /// Ties the pieces to a mesh of this many cells, which spares the tests of points against the zones that it follows.
    /// `cells_of` lists the cells of such a zone.
    #[must_use]
    pub fn on_cells<'a>(mut self, cells: usize, cells_of: impl Fn(usize) -> Option<&'a [u32]>) -> Self {
        self.covering = vec![0; cells];
        self.tested.retain(|&Tested { zone, piece, .. }| {
            let Some(cells) = cells_of(zone) else { return true };
            cells.iter().for_each(|&cell| self.covering[cell as usize] = piece as u32);
            false
        });
        self
    }

    /// The piece that holds at a point of a cell. The cell counts only after [`on_cells`](Self::on_cells).
    pub fn piece_at(&self, cell: u32, at: Point) -> usize {
        let covering = self.covering_piece(cell);
        let mut later = self.tested.iter().rev().take_while(|zone| zone.piece > covering);
        later.find(|zone| zone.shape.contains(&self.domain, at)).map_or(covering, |zone| zone.piece)
    }

    /// The piece that holds throughout a cell, if that is known.
    pub fn piece_in(&self, cell: u32) -> Option<usize> {
        let covering = self.covering_piece(cell);
        self.tested.last().is_none_or(|zone| zone.piece < covering).then_some(covering)
    }

    /// The pieces that may hold somewhere in the convex hull of some points of a cell.
    pub fn pieces_within(&self, cell: u32, corners: &[Point]) -> Vec<usize> {
        let covering = self.covering_piece(cell);
        let mut pieces = Vec::new();
        for zone in self.tested.iter().rev().take_while(|zone| zone.piece > covering) {
            if zone.shape.may_cut(corners) {
                pieces.push(zone.piece);
            } else if zone.shape.contains(&self.domain, corners[0]) {
                pieces.push(zone.piece);
                return pieces;
            }
        }
        pieces.push(covering);
        pieces
    }

    /// The number of cells that it is tied to.
    pub(super) fn cells(&self) -> usize {
        self.covering.len()
    }

    fn covering_piece(&self, cell: u32) -> usize {
        self.covering.get(cell as usize).map_or(0, |&piece| piece as usize)
    }
}
