//! Rounding and fused multiply-add, for code that may not use SSE4.1 or FMA.

#[unsafe(export_name = "tribunal.rt.nearbyint")]
extern "C" fn nearest(x: f64) -> f64 {
    // From here on no float has a fraction, so the addition does the rounding.
    const WHOLE: f64 = (1_u64 << 52) as f64;
    match x.abs() < WHOLE {
        true => (x.abs() + WHOLE - WHOLE).copysign(x),
        // This quiets a NaN.
        false => x + 0.0,
    }
}

#[unsafe(export_name = "tribunal.rt.floor")]
extern "C" fn floor(x: f64) -> f64 {
    let near = nearest(x);
    if near > x { near - 1.0 } else { near }
}

#[unsafe(export_name = "tribunal.rt.ceil")]
extern "C" fn ceil(x: f64) -> f64 {
    -floor(-x)
}

#[unsafe(export_name = "tribunal.rt.trunc")]
extern "C" fn trunc(x: f64) -> f64 {
    floor(x.abs()).copysign(x)
}

macro_rules! narrow {
    ($($name:ident $symbol:literal $wide:ident,)*) => {$(
        #[unsafe(export_name = $symbol)]
        extern "C" fn $name(x: f32) -> f32 {
            $wide(x.into()) as f32
        }
    )*};
}

narrow! {
    nearest_f32 "tribunal.rt.nearbyintf" nearest,
    floor_f32 "tribunal.rt.floorf" floor,
    ceil_f32 "tribunal.rt.ceilf" ceil,
    trunc_f32 "tribunal.rt.truncf" trunc,
}

#[unsafe(export_name = "tribunal.rt.fma")]
extern "C" fn fma(a: f64, b: f64, c: f64) -> f64 {
    match fused(a, b, c) {
        Ok(sum) => f64::from_bits(sum.rounded(53, 11)),
        Err(value) => value,
    }
}

#[unsafe(export_name = "tribunal.rt.fmaf")]
extern "C" fn fma_f32(a: f32, b: f32, c: f32) -> f32 {
    match fused(a.into(), b.into(), c.into()) {
        Ok(sum) => f32::from_bits(sum.rounded(24, 8) as u32),
        Err(value) => value as f32,
    }
}

/// `significand * 2^exponent`. The lowest bit also stands for any that were shifted out.
#[derive(Clone, Copy)]
struct Wide {
    is_negative: bool,
    significand: u128,
    exponent: i32,
}

/// `a * b + c`: still to be rounded, or as `Err` where plain arithmetic gives it.
fn fused(a: f64, b: f64, c: f64) -> Result<Wide, f64> {
    if !a.is_finite() || !b.is_finite() || a == 0.0 || b == 0.0 {
        return Err(a * b + c);
    } else if !c.is_finite() {
        return Err(c + c);
    } else if c == 0.0 {
        return Err(a * b);
    }
    // Both terms reach bit 124 or 125, so bits are lost only where the sum cancels one at most.
    let (a, b, addend) = (Wide::new(a, 62), Wide::new(b, 62), Wide::new(c, 125));
    let product = Wide {
        is_negative: a.is_negative != b.is_negative,
        significand: a.significand * b.significand,
        exponent: a.exponent + b.exponent,
    };
    let exponent = product.exponent.max(addend.exponent);
    match product.scaled_to(exponent) + addend.scaled_to(exponent) {
        0 => Err(0.0),
        sum => Ok(Wide {
            is_negative: sum < 0,
            significand: sum.unsigned_abs(),
            exponent,
        }),
    }
}

impl Wide {
    /// `x`, which is finite and not zero, with its leading one at bit `top`.
    fn new(x: f64, top: u32) -> Self {
        let (field, fraction) = (x.abs().to_bits() >> 52, x.to_bits() & ((1 << 52) - 1));
        let significand = fraction | u64::from(field > 0) << 52;
        let shift = top - significand.ilog2();
        Self {
            is_negative: x < 0.0,
            significand: u128::from(significand) << shift,
            exponent: field.max(1) as i32 - 1075 - shift as i32,
        }
    }

    fn scaled_to(self, exponent: i32) -> i128 {
        let shift = (exponent - self.exponent).min(127);
        let kept = self.significand >> shift;
        let size = (kept | u128::from(kept << shift != self.significand)) as i128;
        if self.is_negative { -size } else { size }
    }

    /// The bits of the nearest float with so many bits of precision and of exponent.
    fn rounded(self, precision: i32, exponent_bits: i32) -> u64 {
        let least_exponent = 3 - (1 << (exponent_bits - 1)) - precision;
        let length = self.significand.ilog2() as i32 + 1;
        let shift = (length - precision).max(least_exponent - self.exponent);
        let significand = match shift {
            ..=0 => self.significand << -shift,
            128.. => 0,
            _ => {
                let is_odd = self.significand >> shift & 1;
                (self.significand + (1 << (shift - 1)) - 1 + is_odd) >> shift
            }
        };
        // The leading one carries into the exponent's field.
        let field = (self.exponent + shift - least_exponent) as u64;
        let size = (field << (precision - 1)) + significand as u64;
        let infinity = ((1 << exponent_bits) - 1) << (precision - 1);
        size.min(infinity) | u64::from(self.is_negative) << (precision - 1 + exponent_bits)
    }
}
