//! The options that several subcommands share.

use super::Failure;
use super::arrays::Initial;
use super::source::{Reading, Source};
use super::units::parse_size;
use clap::builder::{PossibleValue, PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use imminent_cell::Files;
use imminent_formalism::kernel::DEFAULT_MICROSTEP_LIMIT;
use imminent_parallel::{Allocation, Allocator};
use imminent_runtime::{Kernel, Options, Throttle};
use std::path::{Path, PathBuf};

pub const MODEL_HELP: &str =
    "A .ma file or its folder, a .json table model or Cadmium scenario, or a built-in such as phold:lps=1024";

/// Options that decide the results.
#[derive(clap::Args)]
#[command(next_help_heading = "The run")]
pub struct Scenario {
    /// Stop before this time, in the model's unit; for CD++, hh:mm:ss:ms or milliseconds
    #[arg(short, long, value_name = "T")]
    until: Option<String>,
    /// Seed the atomics' random numbers [default: 0]
    #[arg(short, long, value_name = "S")]
    pub seed: Option<u64>,
    /// Read external events from this CD++ .ev file
    #[arg(short, long, value_name = "FILE")]
    pub events: Option<PathBuf>,
    /// Start a cell space from a NumPy .npy file or an ESRI ASCII grid; may be repeated
    #[arg(long, value_name = "[SPACE=]FILE")]
    initial: Vec<PathBuf>,
    /// Give a .ma file the numbers of classic CD++ (simu, CD++Builder)
    #[arg(long)]
    classic: bool,
    /// Read the model as a Cadmium scenario whose cells run this rule, such as sir
    #[arg(long, value_name = "NAME")]
    rule: Option<String>,
    /// Fail when time stands still for more microsteps than this
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MICROSTEP_LIMIT, value_parser = clap::value_parser!(u32).range(1..))]
    pub microstep_limit: u32,
}

impl Scenario {
    /// Loads `model`, with the end that was asked for. Its warnings are left to the caller.
    pub fn load(&self, model: &Path) -> Result<Source, Failure> {
        let initial = &self.initial.iter().map(|argument| Initial::read(argument)).collect::<Result<Vec<_>, _>>()?;
        let rule = self.rule.as_deref();
        let reading = Reading { events: self.events.as_deref(), classic: self.classic, rule, initial };
        let mut source = Source::load(model, reading)?;
        source.files.extend(initial.iter().map(|raster| raster.path.clone()));
        if let Some(text) = &self.until {
            source.until = source.unit.parse(text).map_err(|why| Failure::input(format_args!("--until: {why}")))?;
        }
        Ok(source)
    }
}

/// Options that change only speed and memory.
#[derive(clap::Args)]
#[command(next_help_heading = "Kernel settings")]
pub struct Tuning {
    #[command(flatten)]
    pub layout: Partitioning,
    /// Give each partition a pool of this many threads for its steps
    #[arg(long, value_name = "N", value_parser = thread_count())]
    pool_threads: Option<usize>,
    /// Bound Time Warp's history and the messages in flight, such as 64M [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<usize>,
    /// Limit Time Warp's optimism
    #[arg(long, value_name = "NAME", default_value = "adaptive", ignore_case = true)]
    throttle: ThrottleName,
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    #[arg(help = format!("The GVT rounds in a period of lrfm and grfm [default: {}]", Throttle::DEFAULT_PERIOD))]
    throttle_period: Option<u32>,
    #[arg(long, value_name = "N")]
    #[arg(help = format!("The rollbacks that lrfm allows in a period [default: {}]", Throttle::DEFAULT_LIMIT))]
    throttle_limit: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum ThrottleName {
    Adaptive,
    None,
    Lrfm,
    Grfm,
}

/// How many partitions there are, and which atomics each has.
#[derive(clap::Args)]
#[command(next_help_heading = "Kernel settings")]
pub struct Partitioning {
    /// Use this many threads [default: the available cores]
    #[arg(short = 'j', long, value_name = "N", value_parser = thread_count())]
    pub threads: Option<usize>,
    #[arg(short, long, value_name = "HOW", default_value = "auto")]
    #[arg(help = format!("Deal atomics to threads: {}, or a CD++ partition file", allocator_names()))]
    allocate: PathBuf,
}

pub fn thread_count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=Allocation::LIMIT as u64)
}

fn allocator_names() -> String {
    Allocator::ALL.iter().map(|allocator| allocator.name()).collect::<Vec<_>>().join(", ")
}

/// Reads the name of a kernel that is `allowed`.
pub fn kernel_name(allowed: fn(Kernel) -> bool) -> impl TypedValueParser<Value = Kernel> {
    let names =
        Kernel::all().into_iter().filter(|&kernel| allowed(kernel)).map(|kernel| PossibleValue::new(kernel.name()));
    PossibleValuesParser::new(names).try_map(|name| name.to_lowercase().parse::<Kernel>())
}

/// What `--allocate` asks for.
pub enum Placement {
    Rule(Allocator),
    /// The partition of each position.
    Table(Vec<usize>),
}

impl Partitioning {
    /// By this partition file, even if it is named like an allocator; else as by default.
    pub fn of(file: Option<&Path>) -> Partitioning {
        Partitioning { threads: None, allocate: file.map_or("auto".into(), |file| Path::new(".").join(file)) }
    }

    /// The partition file, if one is named.
    pub fn file(&self) -> Option<&Path> {
        self.allocator().is_none().then_some(&self.allocate)
    }

    fn allocator(&self) -> Option<Allocator> {
        self.allocate.to_str()?.parse().ok()
    }

    /// The number of partitions, and what goes into each.
    pub fn resolve(&self, source: &Source) -> Result<(usize, Placement), Failure> {
        match self.allocator() {
            Some(allocator) => {
                let cores = || std::thread::available_parallelism().map_or(1, usize::from);
                Ok((self.threads.unwrap_or_else(cores), Placement::Rule(allocator)))
            }
            None => self.read_file(source),
        }
    }

    /// The threads and the allocation, as the library takes them.
    pub fn options(&self, source: &Source) -> Result<Options, Failure> {
        let (threads, placement) = self.resolve(source)?;
        let options = Options::new().threads(threads);
        Ok(match placement {
            Placement::Rule(allocator) => options.allocator(allocator),
            Placement::Table(owners) => options.allocate_with(move |_, atomic| owners[atomic.index()]),
        })
    }

    fn read_file(&self, source: &Source) -> Result<(usize, Placement), Failure> {
        let name = self.allocate.display();
        if !self.allocate.exists() && self.allocate.extension().is_none() {
            let names = allocator_names();
            return Err(Failure::input(format_args!("--allocate: `{name}` is no file, and not one of {names}")));
        }
        let not_cdpp = || Failure::input(format_args!("--allocate: the partition file `{name}` needs a CD++ model"));
        let layout = source.layout.as_ref().ok_or_else(not_cdpp)?;
        let machines = layout.read_partition(&Files::disk(), &self.allocate).map_err(Failure::input)?;
        let threads = self.threads.unwrap_or(machines.len().clamp(1, Allocation::LIMIT));
        let mut owners = vec![0; source.model.position_limit()];
        for (index, (_, atomics)) in machines.iter().enumerate() {
            atomics.iter().for_each(|atomic| owners[atomic.index()] = index % threads);
        }
        Ok((threads, Placement::Table(owners)))
    }
}

impl Tuning {
    fn throttle(&self) -> Result<Throttle, Failure> {
        let period = self.throttle_period.unwrap_or(Throttle::DEFAULT_PERIOD);
        match (self.throttle, self.throttle_period, self.throttle_limit) {
            (ThrottleName::Lrfm, _, limit) => {
                Ok(Throttle::Lrfm { period, limit: limit.unwrap_or(Throttle::DEFAULT_LIMIT) })
            }
            (_, _, Some(_)) => Err(Failure::input("--throttle-limit needs --throttle lrfm")),
            (ThrottleName::Grfm, ..) => Ok(Throttle::Grfm { period }),
            (_, Some(_), _) => Err(Failure::input("--throttle-period needs --throttle lrfm or grfm")),
            (ThrottleName::Adaptive, ..) => Ok(Throttle::Adaptive),
            (ThrottleName::None, ..) => Ok(Throttle::None),
        }
    }

    /// Everything but the kernel, as the library takes it.
    pub fn options(&self, scenario: &Scenario, source: &Source) -> Result<Options, Failure> {
        let options = self.layout.options(source)?.throttle(self.throttle()?);
        let options = options.microstep_limit(scenario.microstep_limit).signature(source.identity.as_bytes());
        let options = scenario.seed.into_iter().fold(options, Options::seed);
        let options = self.memory_limit.into_iter().fold(options, Options::memory_limit);
        Ok(self.pool_threads.into_iter().fold(options, Options::pool_threads))
    }
}
