//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use clap::{Args, Parser, Subcommand, ValueEnum};
use motzkin::{Branching, Decimal, GraphFormat, Reader, Relaxation, Sense, Settings, Subdivision};

const EXAMPLES: &str = "\
Examples:
  motzkin solve covariance.csv                  minimise x'Qx over the unit simplex
  motzkin solve q.txt --maximize --time-limit 60 --json
  motzkin solve model.toml                      also .lp, .mps, .qplib and .nl
  motzkin bound model.toml --relaxation tight
  motzkin solve q.npy --tree t.jsonl && motzkin tree t.jsonl -o report.html
  motzkin solve q.mtx --checkpoint c            and after a stop, add --resume c
  motzkin clique graph.clq
  motzkin copositive horn.txt
  motzkin solve q.txt --certificate proof && motzkin verify q.txt proof
  motzkin generate nowak -n 200 --density 0.75 | motzkin solve -

Pyomo, JuMP and AMPL call it as: motzkin STUB -AMPL time_limit=60

Exit codes: 0 finished, 3 stopped early with a result, 2 bad input or usage,
4 a certificate proves nothing, 1 anything else.";

/// A global optimizer for non-convex problems over simplices
#[derive(Parser)]
#[command(name = "motzkin", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Find the global optimum, with a bound that proves it
    #[command(after_help = EXAMPLES)]
    Solve(Solve),
    /// Bound the optimum by one relaxation
    Bound(Bound),
    /// Find a maximum (weighted) clique or independent set
    Clique(Clique),
    /// Decide whether a matrix is copositive, with a witness if it is not
    Copositive(Copositive),
    /// Check a certificate with no tolerance, and say what it proves
    Verify(Verify),
    /// Write a seeded instance
    Generate(Generate),
    /// Summarise a search log, turn it into a report or a drawing, or compare two
    Tree(Tree),
    /// Print a script that completes these commands in a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Tree {
    /// A file that --tree wrote
    pub log: PathBuf,
    /// A second log, to compare with the first
    pub other: Option<PathBuf>,
    /// Write FILE.html, FILE.dot or FILE.vbc instead of the summary
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub sense: SenseFlags,
    /// A first point: a vector, or an earlier JSON result
    #[arg(long, value_name = "FILE")]
    pub start: Option<PathBuf>,
    /// List up to this many distinct good points that the search meets; there may be others
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..))]
    pub solutions: Option<u16>,
    /// The relative gap that counts as optimal [default: 1e-6]
    #[arg(long, allow_negative_numbers = true)]
    pub gap: Option<f64>,
    /// The absolute gap that counts as optimal [default: from the size of the objective's terms at the best point]
    #[arg(long, value_name = "GAP", allow_negative_numbers = true)]
    pub abs_gap: Option<f64>,
    /// How simplices are subdivided
    #[arg(long, value_enum, default_value = "auto")]
    pub branching: BranchingName,
    /// What the nodes of a DC program are
    #[arg(long, value_enum, default_value = "auto")]
    pub subdivision: SubdivisionName,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub table: Table,
}

#[derive(Args)]
pub struct Bound {
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub sense: SenseFlags,
    #[arg(long, value_enum, default_value = "proposed")]
    pub relaxation: RelaxationName,
    #[command(flatten)]
    pub table: Table,
}

#[derive(Args)]
pub struct Clique {
    #[command(flatten)]
    pub common: Common,
    /// Find an independent set, which is a clique of the complement
    #[arg(long)]
    pub complement: bool,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub graph: GraphFile,
}

#[derive(Args)]
pub struct Verify {
    /// The problem's file, or - for standard input
    pub problem: PathBuf,
    /// A file that --certificate wrote
    pub certificate: PathBuf,
    /// The linear term that the solve was given
    #[arg(long, value_name = "FILE")]
    pub linear: Option<PathBuf>,
    /// Print the verdict as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub file: GraphFile,
}

#[derive(Args)]
pub struct GraphFile {
    #[command(flatten)]
    table: Table,
    /// How the file lists a graph [default: from its ending or its contents]
    #[arg(long, value_enum)]
    format: Option<GraphFormatName>,
}

#[derive(Clone, Copy, ValueEnum)]
enum GraphFormatName {
    Dimacs,
    /// The names of two vertices on each line
    Edges,
    Metis,
    /// An adjacency matrix
    Matrix,
    /// Also sparse6 and digraph6
    Graph6,
    Graphml,
    Gml,
}

impl GraphFile {
    pub fn reader(&self) -> Reader {
        let mut reader = self.table.reader();
        reader.graph_format = self.format.map(|name| match name {
            GraphFormatName::Dimacs => GraphFormat::Dimacs,
            GraphFormatName::Edges => GraphFormat::Edges,
            GraphFormatName::Metis => GraphFormat::Metis,
            GraphFormatName::Matrix => GraphFormat::Matrix,
            GraphFormatName::Graph6 => GraphFormat::Graph6,
            GraphFormatName::Graphml => GraphFormat::GraphMl,
            GraphFormatName::Gml => GraphFormat::Gml,
        });
        reader
    }
}

#[derive(Args)]
pub struct Copositive {
    #[command(flatten)]
    pub common: Common,
    /// Decide with no tolerance. Entries are integers of any size, decimals or fractions p/q
    #[arg(long)]
    pub exact: bool,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub table: Table,
}

#[derive(Args)]
pub struct SenseFlags {
    /// Maximise a bare matrix's x'Qx
    #[arg(long, alias = "maximise", conflicts_with = "minimize")]
    pub maximize: bool,
    /// Minimise it (the default)
    #[arg(long, alias = "minimise")]
    pub minimize: bool,
    /// A vector c, which adds c'x to it
    #[arg(long, value_name = "FILE")]
    pub linear: Option<PathBuf>,
}

#[derive(Args, Clone)]
pub struct Common {
    /// The input file, or - for standard input
    pub file: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Also write the result, as JSON, to this file
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Stop after this long, reading included
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub time_limit: Option<Duration>,
    /// The number of threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = count::<usize>)]
    pub threads: Option<usize>,
    /// Say what was found in the input, and list the whole solution
    #[arg(short, long, conflicts_with = "quiet")]
    pub verbose: bool,
    /// Show no progress and no warnings
    #[arg(short, long)]
    pub quiet: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct Search {
    /// Stop after this many nodes
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    pub node_limit: Option<u64>,
    /// Memory for the data and the search, such as 500MB or 2G; a bare number is megabytes [default: 4G above the data]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory_limit: Option<usize>,
    /// Turn local search off
    #[arg(long)]
    pub no_heuristics: bool,
    /// Seed the local search
    #[arg(long, default_value_t = 0, value_parser = count::<u64>)]
    pub seed: u64,
    /// Log every node to this file, as JSON Lines; a name that ends in .gz compresses it
    #[arg(long, value_name = "FILE")]
    pub tree: Option<PathBuf>,
    /// Also log what it takes to rebuild each node's vertex matrix
    #[arg(long, requires = "tree")]
    pub tree_vertices: bool,
    /// Save the search to this file, periodically and when it ends
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "10", requires = "checkpoint")]
    pub checkpoint_every: Duration,
    /// Go on from this checkpoint
    #[arg(long, value_name = "FILE")]
    pub resume: Option<PathBuf>,
    /// Write a proof that `motzkin verify` checks; for standard quadratic programs, graphs and copositivity
    #[arg(long, value_name = "FILE")]
    pub certificate: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Ambiguous files")]
pub struct Table {
    /// The decimal mark
    #[arg(long, value_enum)]
    decimal: Option<DecimalName>,
    /// Whether the first row holds labels
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,
    /// Whether the first column holds labels
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    row_labels: Option<bool>,
    /// The file gives one triangle of a symmetric matrix
    #[arg(long)]
    triangle: bool,
    /// The variable to take from a MATLAB or .npz file
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// The sheet to take from a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

#[derive(Args)]
pub struct Generate {
    #[arg(value_enum)]
    pub family: FamilyName,
    /// The number of variables or vertices
    #[arg(short = 'n', long, alias = "n", default_value_t = 50)]
    pub size: usize,
    /// The share of convex edges (nowak) or of edges (graph)
    #[arg(long, default_value_t = 0.5)]
    pub density: f64,
    /// The number of squares (tilted), the order of a block, the width of a band, or the mean degree (stable)
    #[arg(short, default_value_t = 3)]
    pub k: usize,
    /// The same seed gives the same instance
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
    /// Put a model's matrix in this CSV file, beside the model, and not in the model file
    #[arg(long, value_name = "NAME")]
    pub data: Option<String>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FamilyName {
    /// Eigenvalues in [-2.5, 7.5]; optima have large supports
    Type1,
    /// Eigenvalues in [-5, 5]
    Type2,
    /// Each edge of the simplex is convex with the given probability
    Nowak,
    /// Entries in [-10, 10]
    Uniform,
    /// A singular sample covariance, rounded to six digits
    Covariance,
    /// A Gaussian kernel, rounded to six decimals
    Kernel,
    /// A factor model less k squares
    Tilted,
    /// Diagonal blocks of order k
    Blocks,
    /// A band with k diagonals on each side
    Banded,
    /// The Laplacian of a path
    Path,
    /// The stability number of a graph of mean degree k
    Stable,
    /// A random graph in DIMACS format
    Graph,
    /// A model file: a convex quadratic and a log barrier on the simplex (Section 3 of the paper)
    Barrier,
    /// A model file: the same on the cube (B.1)
    Cube,
    /// A model file: the same on a simplex times a cube of three dimensions (B.1)
    SimplexCube,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum BranchingName {
    Auto,
    Face,
    Edge,
    LongestEdge,
    Omega,
}

#[derive(Clone, Copy, ValueEnum)]
enum DecimalName {
    Point,
    Comma,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum RelaxationName {
    /// The O(n) relaxation of Selvi, den Hertog and Wiesemann
    Proposed,
    /// The search's strongest bound before it branches
    Tight,
    /// The classical O(n²) relaxation
    Rlt,
    /// The same with a semidefinite constraint; needs a build with --features sdp
    RltSdp,
}

impl From<RelaxationName> for Relaxation {
    fn from(name: RelaxationName) -> Self {
        match name {
            RelaxationName::Proposed => Self::Proposed,
            RelaxationName::Tight => Self::Tight,
            RelaxationName::Rlt => Self::Rlt,
            RelaxationName::RltSdp => Self::RltSdp,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum SubdivisionName {
    /// By the model's structure, and by the bounds that each kind reaches
    Auto,
    /// Sub-simplices, each bounded through its vertex matrix
    Simplex,
    /// An interval for each variable and each inner term
    Cell,
}

impl From<SubdivisionName> for Subdivision {
    fn from(name: SubdivisionName) -> Self {
        match name {
            SubdivisionName::Auto => Self::Auto,
            SubdivisionName::Simplex => Self::Simplex,
            SubdivisionName::Cell => Self::Cell,
        }
    }
}

impl From<BranchingName> for Branching {
    fn from(name: BranchingName) -> Self {
        match name {
            BranchingName::Auto => Self::Auto,
            BranchingName::Face => Self::Face,
            BranchingName::Edge => Self::Edge,
            BranchingName::LongestEdge => Self::LongestEdge,
            BranchingName::Omega => Self::Omega,
        }
    }
}

impl SenseFlags {
    pub fn given(&self) -> Option<Sense> {
        self.maximize.then_some(Sense::Maximize).or(self.minimize.then_some(Sense::Minimize))
    }
}

impl Solve {
    pub fn settings(&self) -> Settings {
        let mut settings = self.search.settings();
        settings.gap = self.gap.unwrap_or(settings.gap);
        (settings.abs_gap, settings.branching) = (self.abs_gap, self.branching.into());
        settings.subdivision = self.subdivision.into();
        settings.solutions = self.solutions.unwrap_or(0).into();
        settings
    }
}

impl Search {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.node_limit = self.node_limit;
        settings.memory_limit = self.memory_limit;
        settings.heuristics = !self.no_heuristics;
        settings.seed = self.seed;
        settings.certificate.clone_from(&self.certificate);
        settings
    }
}

impl Table {
    pub fn reader(&self) -> Reader {
        let mut reader = Reader::default();
        reader.decimal = self.decimal.map(|name| match name {
            DecimalName::Point => Decimal::Point,
            DecimalName::Comma => Decimal::Comma,
        });
        (reader.header, reader.row_labels, reader.triangle) =
            (self.header, self.row_labels, self.triangle);
        reader.variable.clone_from(&self.variable);
        reader.sheet.clone_from(&self.sheet);
        reader
    }
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => {
            Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        _ => Err("expected a number of seconds, at least 0".into()),
    }
}

/// A whole number, also as `1e6` or `4.0`, which is how modelling languages print one.
fn count<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let float = text.parse::<f64>().ok().filter(|count| *count >= 0.0 && count.fract() == 0.0);
    let whole = text.parse().ok().or(float.map(|count| count as u64));
    whole
        .and_then(|count| count.try_into().ok())
        .ok_or("expected a whole number, at least 0".into())
}

pub fn size(text: &str) -> Result<usize, String> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let power = match text[digits.len()..].to_ascii_uppercase().as_str() {
        "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "" | "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        "T" | "TB" | "TIB" => Some(40),
        _ => None,
    };
    match (digits.trim().parse::<f64>(), power) {
        (Ok(amount), Some(power)) if amount > 0.0 => Ok((amount * 2f64.powi(power)) as usize),
        _ => Err("expected a positive size such as 500MB or 2G".into()),
    }
}
