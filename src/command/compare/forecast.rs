//! `imminent compare --forecast`: the speed-up to expect on more cores than this machine has.

use crate::command::source::Source;
use crate::command::units::{percent, show_number, show_seconds};
use crate::command::{Failure, table};
use imminent_runtime::forecast::{Forecast, Forecaster};
use imminent_runtime::{Kernel, Options, Statistics};
use serde_json::{Value, json};
use std::fmt;
use std::time::Duration;

/// A forecast for each kernel and number of partitions, and the measured run that they are compared with.
pub struct Forecasts {
    sequential: Statistics,
    latency: Duration,
    rows: Vec<Forecast>,
}

/// Reads the value of `--latency`.
pub fn parse_latency(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(microseconds) if (0.0..=1e6).contains(&microseconds) => Ok(Duration::from_secs_f64(microseconds / 1e6)),
        _ => Err("expected 0 to 1000000 microseconds, such as 0.5".to_owned()),
    }
}

/// The kernels to forecast, of those that were `asked` for. The sequential one is always run, as the baseline.
pub fn kernels(asked: &[Kernel]) -> Result<Vec<Kernel>, Failure> {
    let possible: Vec<Kernel> = Kernel::all().into_iter().filter(|kernel| kernel.is_partitioned()).collect();
    let asked: Vec<Kernel> = asked.iter().copied().filter(|&kernel| kernel != Kernel::Sequential).collect();
    if let Some(unfit) = asked.iter().find(|kernel| !possible.contains(kernel)) {
        let names = possible.iter().map(|kernel| kernel.name()).collect::<Vec<_>>().join(", ");
        return Err(Failure::input(format_args!("--forecast: `{unfit}` has no fixed partitions; choose from {names}")));
    }
    Ok(if asked.is_empty() { possible } else { asked })
}

fn simulate(source: &Source, options: Options) -> Result<Statistics, Failure> {
    let mut simulation = source.start(options)?;
    simulation.run_until(source.until).map_err(|error| source.failure(error))?;
    Ok(simulation.statistics())
}

impl Forecasts {
    /// Runs the model sequentially, and then once for each kernel and number of partitions.
    pub fn make(
        source: &Source,
        options: &Options,
        kernels: &[Kernel],
        partitions: &[usize],
        latency: Duration,
    ) -> Result<Forecasts, Failure> {
        let sequential = simulate(source, options.clone().kernel(Kernel::Sequential))?;
        let mut rows = Vec::new();
        for &kernel in kernels {
            for &count in partitions {
                let forecaster = Forecaster::new(options.clone().kernel(kernel).threads(count), latency);
                let forecaster = forecaster.map_err(Failure::input)?;
                let own = simulate(source, forecaster.options())?;
                rows.push(forecaster.forecast(&own, &sequential));
            }
        }
        Ok(Forecasts { sequential, latency, rows })
    }

    /// What `--stats` writes.
    pub fn json(&self) -> Value {
        json!({
            "format": "imminent-forecast/1",
            "latency_seconds": self.latency.as_secs_f64(),
            "sequential": {
                "setup_seconds": self.sequential.setup_seconds,
                "run_seconds": self.sequential.run_seconds,
            },
            "forecasts": self.rows,
        })
    }
}

fn cells(forecast: &Forecast) -> Vec<String> {
    let mut cells = vec![
        forecast.kernel.to_string(),
        forecast.partitions.to_string(),
        format!("{:.2}x", forecast.speed_up),
        format!("{:.2}x", forecast.speed_up_with_setup),
    ];
    let whole = forecast.setup_seconds + forecast.run_seconds;
    cells.extend(forecast.lost_seconds.by_cause().map(|(_, seconds)| percent(seconds.max(0.0) / whole)));
    cells.push(forecast.lost_seconds.greatest().to_owned());
    cells
}

impl fmt::Display for Forecasts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let latency = show_number(self.latency.as_secs_f64() * 1e6, 3);
        let setup = show_seconds(self.sequential.setup_seconds);
        let run = show_seconds(self.sequential.run_seconds);
        writeln!(f, "A forecast, not a measurement: a core for each partition, and {latency} µs for each packet.")?;
        writeln!(f, "Speed-ups are over `sequential`, which took {setup} to set up and {run} to run.")?;
        writeln!(f, "Percentages are the share of the time, with set-up, that each cause loses.\n")?;
        let header = [
            "kernel",
            "partitions",
            "forecast",
            "with set-up",
            "critical path",
            "imbalance",
            "synchronization",
            "serial work",
            "bounded by",
        ];
        let mut rows = vec![header.map(String::from).to_vec()];
        rows.extend(self.rows.iter().map(cells));
        write!(f, "{}", table::with_header(&rows))
    }
}
