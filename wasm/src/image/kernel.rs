//! Resampling kernels: the source samples and weights (taps) of each output sample along an axis.

use std::f64::consts::PI;

#[derive(Clone, Copy)]
pub enum Method {
    Bilinear,
    Nearest,
    Area,
    Bicubic,
    Lanczos3,
}

impl Method {
    pub fn from_number(number: usize) -> Self {
        use Method::*;
        [Bilinear, Nearest, Area, Bicubic, Lanczos3][number]
    }

    /// In source pixels. `ratio` is how many source pixels one output pixel spans.
    fn radius(self, ratio: f64) -> f64 {
        match self {
            Self::Nearest | Self::Area => (ratio + 1.0) / 2.0,
            Self::Bilinear => ratio.max(1.0),
            Self::Bicubic => 2.0 * ratio.max(1.0),
            Self::Lanczos3 => 3.0 * ratio.max(1.0),
        }
    }

    /// For a distance within the radius.
    fn weight(self, distance: f64, ratio: f64) -> f64 {
        let x = distance / ratio.max(1.0);
        match self {
            Self::Nearest | Self::Area => (self.radius(ratio) - distance).min(ratio.min(1.0)),
            Self::Bilinear => 1.0 - x,
            _ if x == 0.0 => 1.0,
            _ if x.fract() == 0.0 => 0.0,
            Self::Bicubic if x < 1.0 => (1.5 * x - 2.5) * x * x + 1.0,
            Self::Bicubic => ((2.5 - 0.5 * x) * x - 4.0) * x + 2.0,
            Self::Lanczos3 => 3.0 * (PI * x).sin() * (PI * x / 3.0).sin() / (PI * x * PI * x),
        }
    }
}

pub struct Tap {
    /// The old sample's index times the stride.
    pub offset: usize,
    /// Never zero, since a NaN or an infinity would spread through it.
    pub weight: f32,
}

pub struct Taps {
    all: Vec<Tap>,
    /// Where each new sample's taps start, and where the last end.
    bounds: Vec<usize>,
}

impl Taps {
    pub fn new(method: Method, old: usize, new: usize, stride: usize) -> Self {
        let ratio = old as f64 / new as f64;
        let radius = method.radius(ratio);
        let (mut all, mut bounds) = (Vec::new(), vec![0]);
        for i in 0..new {
            let centre = (i as f64 + 0.5) * ratio - 0.5;
            let (start, mut sum) = (all.len(), 0.0);
            for index in (centre - radius) as usize..old.min((centre + radius) as usize + 1) {
                let distance = (index as f64 - centre).abs();
                let weight = method.weight(distance, ratio);
                // The margin excludes a sample that is inside the radius only by rounding error.
                if distance < radius - 1e-10 && weight != 0.0 {
                    sum += weight;
                    all.push(Tap {
                        offset: index * stride,
                        weight: weight as f32,
                    });
                }
            }
            for tap in &mut all[start..] {
                tap.weight = (f64::from(tap.weight) / sum) as f32;
            }
            bounds.push(all.len());
        }
        Self { all, bounds }
    }

    /// Each new sample's taps, by rising offset.
    pub fn iter(&self) -> impl Iterator<Item = &[Tap]> {
        self.bounds
            .windows(2)
            .map(|ends| &self.all[ends[0]..ends[1]])
    }
}
