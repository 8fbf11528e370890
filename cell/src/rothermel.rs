//! The rule function `fsr`: how fast a surface fire spreads in a direction, on level ground.
//!
//! The rate with the wind is that of Rothermel's 1972 model, for the 13 standard fuel models. Other
//! directions lie on an ellipse whose length over its width is 1 plus a quarter of the wind in miles an
//! hour. Units are the model's own: feet, pounds, minutes and BTU.

use crate::Loader;
use libm::{cos, exp, pow, sqrt};

/// The moistures unless others are given, in percent: fuel as dry as it gets.
const DROUGHT: [f64; 2] = [1.0, 100.0];

const PARTICLE_DENSITY: f64 = 32.0;
const HEAT_CONTENT: f64 = 8000.0;
const TOTAL_MINERALS: f64 = 0.0555;
const EFFECTIVE_MINERALS: f64 = 0.01;
const FEET_A_MINUTE_IN_ONE_MPH: f64 = 88.0;

/// Water as a share of dry weight.
#[derive(Clone, Copy)]
struct Moisture {
    dead: f64,
    live: f64,
}

/// Fuel of one size: its load, and its ratio of surface to volume.
type Particle = (f64, f64);

struct Fuel {
    depth: f64,
    /// The moisture at which dead fuel stops burning.
    extinction: f64,
    dead: [Particle; 3],
    live: Particle,
}

const fn fuel(depth: f64, extinction: f64, fine: Particle, [twigs, branches]: [f64; 2], live: Particle) -> Fuel {
    Fuel { depth, extinction, dead: [fine, (twigs, 109.0), (branches, 30.0)], live }
}

const NONE: Particle = (0.0, 1500.0);

const FUELS: [Fuel; 13] = [
    fuel(1.0, 0.12, (0.034, 3500.0), [0.0, 0.0], NONE),
    fuel(1.0, 0.15, (0.092, 3000.0), [0.046, 0.023], (0.023, 1500.0)),
    fuel(2.5, 0.25, (0.138, 1500.0), [0.0, 0.0], NONE),
    fuel(6.0, 0.20, (0.230, 2000.0), [0.184, 0.092], (0.230, 1500.0)),
    fuel(2.0, 0.20, (0.046, 2000.0), [0.023, 0.0], (0.092, 1500.0)),
    fuel(2.5, 0.25, (0.069, 1750.0), [0.115, 0.092], NONE),
    fuel(2.5, 0.40, (0.052, 1750.0), [0.086, 0.069], (0.017, 1550.0)),
    fuel(0.2, 0.30, (0.069, 2000.0), [0.046, 0.115], NONE),
    fuel(0.2, 0.25, (0.134, 2500.0), [0.019, 0.007], NONE),
    fuel(1.0, 0.25, (0.138, 2000.0), [0.092, 0.230], (0.092, 1500.0)),
    fuel(1.0, 0.15, (0.069, 1500.0), [0.207, 0.253], NONE),
    fuel(2.3, 0.20, (0.184, 1500.0), [0.644, 0.759], NONE),
    fuel(3.0, 0.25, (0.322, 1500.0), [1.058, 1.288], NONE),
];

/// Lets rules call `fsr(bearing, fuel, wind, wind_bearing)`, which is [`spread_rate`], and the same with two
/// more arguments, which is [`spread_rate_at_moisture`].
pub fn register(loader: Loader) -> Loader {
    let loader = loader.function("fsr", 4, |x: &[f64]| spread_rate(x[0], x[1], x[2], x[3]));
    loader.function("fsr", 6, |x: &[f64]| spread_rate_at_moisture(x[0], x[1], x[2], x[3], x[4], x[5]))
}

/// The feet a minute at which fire comes from `bearing`, when the wind comes from `wind_bearing`.
///
/// Bearings are in degrees. `fuel` is a standard fuel model, 1 to 13, whose dead fuel holds 1% of water
/// and live fuel 100%. `wind` is in feet a minute at half the flames' height. Anything else gives NaN.
pub fn spread_rate(bearing: f64, fuel: f64, wind: f64, wind_bearing: f64) -> f64 {
    let [dead, live] = DROUGHT;
    spread_rate_at_moisture(bearing, fuel, wind, wind_bearing, dead, live)
}

/// As [`spread_rate`], with the water in `dead` and in `live` fuel as percentages of their dry weight.
///
/// They are percentages because a rule's numbers have 32 bits, which hold 10 exactly, but not 0.1.
pub fn spread_rate_at_moisture(bearing: f64, fuel: f64, wind: f64, wind_bearing: f64, dead: f64, live: f64) -> f64 {
    let is_standard = (1.0..=13.0).contains(&fuel) && fuel.fract() == 0.0;
    if !(is_standard && wind >= 0.0 && dead >= 0.0 && live >= 0.0) {
        return f64::NAN;
    }
    let moisture = Moisture { dead: dead / 100.0, live: live / 100.0 };
    let (fastest, felt_wind) = FUELS[fuel as usize - 1].with_the_wind(wind, moisture);
    let elongation = 1.0 + 0.25 * felt_wind / FEET_A_MINUTE_IN_ONE_MPH;
    let eccentricity = sqrt(elongation * elongation - 1.0) / elongation;
    fastest * (1.0 - eccentricity) / (1.0 - eccentricity * cos((bearing - wind_bearing).to_radians()))
}

/// The dead or the live part of a fuel, its sizes weighted by their surface.
struct Category {
    surface: f64,
    fineness: f64,
    /// The heat that it gives, before the speed of the reaction is counted.
    heat: f64,
    /// The heat that brings a pound of it to ignition.
    sink: f64,
}

impl Category {
    fn new(particles: &[Particle], moisture: f64, extinction: f64) -> Category {
        let surface: f64 = particles.iter().map(|(load, fineness)| load * fineness).sum();
        let mean = |of: fn(Particle) -> f64| {
            let weighted: f64 = particles.iter().map(|&(load, fineness)| load * fineness * of((load, fineness))).sum();
            if surface > 0.0 { weighted / surface } else { 0.0 }
        };
        let wetness = (moisture / extinction).min(1.0);
        // The polynomial is 0 at extinction only up to rounding.
        let damping = 1.0 + wetness * (-2.59 + wetness * (5.11 - 3.52 * wetness));
        let by_moisture = if wetness < 1.0 { damping } else { 0.0 };
        let by_minerals = 0.174 * pow(EFFECTIVE_MINERALS, -0.19);
        Category {
            surface,
            fineness: mean(|(_, fineness)| fineness),
            heat: mean(|(load, _)| load) * (1.0 - TOTAL_MINERALS) * HEAT_CONTENT * by_moisture * by_minerals,
            sink: mean(|(_, fineness)| exp(-138.0 / fineness)) * (250.0 + 1116.0 * moisture),
        }
    }
}

impl Fuel {
    fn live_extinction(&self, moisture: Moisture) -> f64 {
        let fine_dead: f64 = self.dead.iter().map(|(load, fineness)| load * exp(-138.0 / fineness)).sum();
        let fine_live = self.live.0 * exp(-500.0 / self.live.1);
        (2.9 * fine_dead / fine_live * (1.0 - moisture.dead / self.extinction) - 0.226).max(self.extinction)
    }

    /// The rate of the fire's head, and the wind that it feels: a weak fire gains nothing from a gale.
    fn with_the_wind(&self, wind: f64, moisture: Moisture) -> (f64, f64) {
        let dead = Category::new(&self.dead, moisture.dead, self.extinction);
        let live = Category::new(&[self.live], moisture.live, self.live_extinction(moisture));
        let mean = |of_dead: f64, of_live: f64| {
            (dead.surface * of_dead + live.surface * of_live) / (dead.surface + live.surface)
        };
        let fineness = mean(dead.fineness, live.fineness);
        let density = (self.dead.iter().map(|(load, _)| load).sum::<f64>() + self.live.0) / self.depth;
        let packing = density / PARTICLE_DENSITY;
        let to_best_packing = packing / (3.348 * pow(fineness, -0.8189));

        let best_reaction = 1.0 / (495.0 * pow(fineness, -1.5) + 0.0594);
        let reaction =
            best_reaction * pow(to_best_packing * exp(1.0 - to_best_packing), 133.0 * pow(fineness, -0.7913));
        let intensity = reaction * (dead.heat + live.heat);
        let propagated = exp((0.792 + 0.681 * sqrt(fineness)) * (packing + 0.1)) / (192.0 + 0.2595 * fineness);
        let in_calm = intensity * propagated / (density * mean(dead.sink, live.sink));

        let wind = wind.min(0.9 * intensity);
        let by_wind = 7.47 * exp(-0.133 * pow(fineness, 0.55)) * pow(wind, 0.02526 * pow(fineness, 0.54));
        (in_calm * (1.0 + by_wind / pow(to_best_packing, 0.715 * exp(-3.59e-4 * fineness))), wind)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rates_of_the_thesis_are_met_to_the_last_digit() {
        // Figure 35 of Jafer's thesis, in metres a minute, every 45 degrees from the head of the fire.
        let thesis = ["17.967136", "5.106976", "1.872060", "1.146091", "0.987474"];
        let metres = |turn: f64| spread_rate_at_moisture(225.0 + turn, 1.0, 440.0, 225.0, 10.0, 100.0) * 0.3048;
        for side in [45.0, -45.0] {
            assert_eq!([0.0, 1.0, 2.0, 3.0, 4.0].map(|step| format!("{:.6}", metres(step * side))), thesis);
        }
    }

    /// The columns of the next table: the angle from the head, the wind, the moistures, and the decimals.
    const CONDITIONS: [(f64, f64, f64, f64, usize); 6] = [
        (0.0, 0.0, 1.0, 100.0, 6),
        (0.0, 440.0, 1.0, 100.0, 6),
        (0.0, 1320.0, 1.0, 100.0, 6),
        (180.0, 440.0, 1.0, 100.0, 6),
        (0.0, 440.0, 8.0, 100.0, 4),
        (0.0, 440.0, 10.0, 150.0, 6),
    ];

    /// Feet a minute for each fuel, as Collin Bevins's fireLib computes them.
    const FIRELIB: [&str; 13] = [
        "8.423753 188.913988 1259.702239 10.382719 89.1904 58.947297",
        "3.960843 62.038985 437.827061 3.409665 35.7534 27.349091",
        "8.718779 227.870912 933.707339 12.523793 112.3232 101.240647",
        "6.160068 112.853254 513.797306 6.202419 78.5456 54.492731",
        "1.614907 34.854134 155.471823 1.915584 15.9379 6.826082",
        "3.368533 65.958762 276.358656 3.625096 32.5127 29.304783",
        "1.982323 42.105864 176.813455 2.314140 28.5347 21.269443",
        "0.444052 3.797012 14.761662 0.208684 1.9267 1.712661",
        "1.619144 16.934288 103.073929 0.930709 8.3473 7.523726",
        "1.196093 12.863328 57.384314 0.706969 8.6499 6.200014",
        "1.159428 12.574686 41.644853 0.691105 6.1357 5.364408",
        "2.788782 27.064817 87.047222 1.487483 13.1280 12.011674",
        "3.621721 31.577698 101.470709 1.735511 15.5654 14.029639",
    ];

    #[test]
    fn every_fuel_spreads_as_in_firelib() {
        for (fuel, expected) in (1..).zip(FIRELIB) {
            let rates = CONDITIONS.map(|(turn, wind, dead, live, decimals)| {
                format!("{:.decimals$}", spread_rate_at_moisture(turn, fuel.into(), wind, 0.0, dead, live))
            });
            assert_eq!(rates.join(" "), expected, "fuel {fuel}");
        }
    }

    #[test]
    fn fuel_is_dry_unless_told_otherwise_and_wet_fuel_does_not_burn() {
        assert_eq!(format!("{:.6}", spread_rate(225.0, 9.0, 440.0, 225.0)), "16.934288");
        for fuel in 1..=13 {
            assert_eq!(spread_rate_at_moisture(0.0, fuel.into(), 440.0, 0.0, 40.0, 300.0), 0.0, "fuel {fuel}");
        }
        assert!(spread_rate_at_moisture(0.0, 1.0, 440.0, 0.0, -1.0, 100.0).is_nan());
    }

    #[test]
    fn calm_gives_a_circle_and_nonsense_gives_no_rate() {
        assert_eq!(spread_rate(0.0, 4.0, 0.0, 90.0), spread_rate(123.0, 4.0, 0.0, 90.0));
        for (fuel, wind) in [(0.0, 1.0), (14.0, 1.0), (1.5, 1.0), (f64::NAN, 1.0), (9.0, -1.0), (9.0, f64::NAN)] {
            assert!(spread_rate(0.0, fuel, wind, 0.0).is_nan());
        }
    }
}
