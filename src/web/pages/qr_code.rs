//! A QR code as numbers, which a template draws. No markup from elsewhere gets into a page.

use qrcode::Color;

/// The white border that scanners need, in modules.
const QUIET_ZONE: usize = 4;

pub struct QrCode {
    pub size: usize,
    /// An SVG path with a square for each dark module.
    pub path: String,
}

impl QrCode {
    /// `None` for a text that no QR code can hold.
    pub fn of(text: &str) -> Option<Self> {
        let code = qrcode::QrCode::new(text).ok()?;
        let width = code.width();
        let modules = code.into_colors().into_iter().enumerate();
        let squares = modules
            .filter(|&(_, color)| color == Color::Dark)
            .map(|(index, _)| {
                let (x, y) = (index % width + QUIET_ZONE, index / width + QUIET_ZONE);
                format!("M{x} {y}h1v1h-1z")
            });
        Some(Self {
            size: width + 2 * QUIET_ZONE,
            path: squares.collect(),
        })
    }
}
