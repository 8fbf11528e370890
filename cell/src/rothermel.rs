//! The rule function `fsr`: how fast a surface fire spreads in a direction, on level ground.
//!
//! The rate with the wind is that of Rothermel's 1972 model, for the 13 standard fuel models. Other
//! directions lie on an ellipse whose length over its width is 1 plus a quarter of the wind in miles an
//! hour. Units are the model's own: feet, pounds, minutes and BTU.

use crate::Loader;
use libm::{cos, exp, pow, sqrt};

/// Water as a share of dry weight: fuel as dry as it gets.
const DROUGHT: Moisture = Moisture { dead: 0.01, live: 1.0 };

const PARTICLE_DENSITY: f64 = 32.0;
const HEAT_CONTENT: f64 = 8000.0;
const TOTAL_MINERALS: f64 = 0.0555;
const EFFECTIVE_MINERALS: f64 = 0.01;
const FEET_A_MINUTE_IN_ONE_MPH: f64 = 88.0;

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

/// Lets rules call [`spread_rate`] as `fsr(bearing, fuel, wind, wind_bearing)`.
pub fn register(loader: Loader) -> Loader {
    loader.function("fsr", 4, |arguments: &[f64]| spread_rate(arguments[0], arguments[1], arguments[2], arguments[3]))
}

/// The feet a minute at which fire comes from `bearing`, when the wind comes from `wind_bearing`.
///
/// Bearings are in degrees. `fuel` is a standard fuel model, 1 to 13, whose dead fuel holds 1% of water
/// and live fuel 100%. `wind` is in feet a minute at half the flames' height. Anything else gives NaN.
pub fn spread_rate(bearing: f64, fuel: f64, wind: f64, wind_bearing: f64) -> f64 {
    if !((1.0..=13.0).contains(&fuel) && fuel.fract() == 0.0 && wind >= 0.0) {
        return f64::NAN;
    }
    let (fastest, felt_wind) = FUELS[fuel as usize - 1].with_the_wind(wind, DROUGHT);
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
        let by_moisture = 1.0 + wetness * (-2.59 + wetness * (5.11 - 3.52 * wetness));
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

    /// Figure 35 of Jafer's thesis, every 45 degrees from north, for fuel 9 and a wind from the south-west.
    const THESIS: [f64; 8] = [5.106976, 17.967136, 5.106976, 1.872060, 1.146091, 0.987474, 1.146091, 1.872060];

    fn towards(step: usize) -> f64 {
        spread_rate(180.0 + 45.0 * step as f64, 9.0, 440.0, 225.0)
    }

    #[test]
    fn the_shape_of_the_fire_is_that_of_the_thesis() {
        for (step, rate) in THESIS.into_iter().enumerate() {
            let error = (towards(step) / towards(1)) / (rate / THESIS[1]) - 1.0;
            assert!(error.abs() < 2e-6, "{} degrees is off by {error}", 45 * step);
        }
    }

    #[test]
    fn its_speed_is_a_little_below_that_of_the_thesis() {
        assert!((towards(1) / THESIS[1] - 0.9425).abs() < 1e-4, "{}", towards(1));
    }

    #[test]
    fn every_fuel_spreads_at_about_its_nominal_rate() {
        // The rates by which the fuels are known: chains an hour, at 5 mph and these moistures.
        let nominal = [78.0, 35.0, 104.0, 75.0, 18.0, 32.0, 20.0, 1.6, 7.5, 7.9, 6.0, 13.0, 13.5];
        let rate = |fuel: &Fuel| fuel.with_the_wind(440.0, Moisture { dead: 0.08, live: 1.0 }).0 * 60.0 / 66.0;
        let ratios: Vec<f64> = FUELS.iter().zip(nominal).map(|(fuel, nominal)| rate(fuel) / nominal).collect();
        let further_than =
            |share: f64| (1..=13).filter(|fuel| (ratios[fuel - 1] - 1.0).abs() > share).collect::<Vec<_>>();
        assert_eq!((further_than(0.1), further_than(0.31)), (vec![5, 7], vec![]), "{ratios:.2?}");
    }

    #[test]
    fn calm_gives_a_circle_and_nonsense_gives_no_rate() {
        assert_eq!(spread_rate(0.0, 4.0, 0.0, 90.0), spread_rate(123.0, 4.0, 0.0, 90.0));
        for (fuel, wind) in [(0.0, 1.0), (14.0, 1.0), (1.5, 1.0), (f64::NAN, 1.0), (9.0, -1.0), (9.0, f64::NAN)] {
            assert!(spread_rate(0.0, fuel, wind, 0.0).is_nan());
        }
    }
}
