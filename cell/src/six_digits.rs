//! Numbers as C's `%g` and C++'s streams print them, which the files of CD++ and Cadmium hold.

use std::fmt::{self, Display};

/// Displays a number with six significant digits and no trailing zeros, as C's `%g` does.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct SixDigits(pub f64);

impl SixDigits {
    /// The digits as a whole number, and how many of them follow the point, if one product settles that.
    /// Logs hold millions of numbers, and exact rounding takes several times as long.
    fn quickly(self) -> Option<(u64, usize)> {
        const POWERS: [f64; 10] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
        if self.0 == 0.0 {
            return Some((0, 0));
        }
        let mut decimals = POWERS.iter().position(|power| self.0.abs() * power >= 1e5)?;
        let scaled = self.0.abs() * POWERS[decimals];
        let mut digits = (scaled + 0.5) as u64;
        let is_near_a_tie = (scaled - digits as f64).abs() > 0.499_999;
        if is_near_a_tie || digits >= 1_000_000 {
            return None;
        }
        while decimals > 0 && digits.is_multiple_of(10) {
            digits /= 10;
            decimals -= 1;
        }
        Some((digits, decimals))
    }

    fn exactly(self) -> String {
        let SixDigits(number) = self;
        let scientific = format!("{number:.5e}");
        let parts = scientific.split_once('e').and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?)));
        let trimmed = |text: &str| {
            if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }.to_owned()
        };
        match parts {
            None => scientific.to_lowercase(),
            Some((_, power @ -4..6)) => trimmed(&format!("{number:.*}", (5 - power) as usize)),
            Some((digits, power)) => format!("{}e{power:+03}", trimmed(digits)),
        }
    }
}

impl Display for SixDigits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0.is_sign_negative() { "-" } else { "" };
        match self.quickly() {
            None => f.write_str(&self.exactly()),
            Some((digits, 0)) => write!(f, "{sign}{digits}"),
            Some((digits, decimals)) => {
                let unit = 10u64.pow(decimals as u32);
                write!(f, "{sign}{}.{:0decimals$}", digits / unit, digits % unit)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use imminent_formalism::Rng;

    #[test]
    fn numbers_are_shown_as_in_c() {
        let numbers = [0.0, -0.0, 2.5, -100000.0, 999999.5, 1234567.0, 0.000123456789, 1e-5, 1e300, 100000.5];
        let shown = numbers.map(|number| SixDigits(number).to_string()).join(" ");
        assert_eq!(shown, "0 -0 2.5 -100000 1e+06 1.23457e+06 0.000123457 1e-05 1e+300 100000");
        assert_eq!([f64::NAN, f64::NEG_INFINITY].map(|number| SixDigits(number).to_string()), ["nan", "-inf"]);
    }

    #[test]
    fn the_quick_way_agrees_with_the_exact_one() {
        let mut rng = Rng::new(1);
        for _ in 0..20_000 {
            // Seven digits make a tenth of these lie next to a tie.
            let number = SixDigits(rng.below(10_000_000) as f64 / 10f64.powi(rng.below(13) as i32));
            assert_eq!(number.to_string(), number.exactly(), "{number:?}");
        }
    }
}
