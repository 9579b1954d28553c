//! The search's constants. Lengths are in the variables' units, so the box is about 1 wide. Costs
//! are in truths. Gains are in *tolerances*: the precision times all that the goal has gained.
//!
//! What it costs to switch a rule off. The first two figures are for the yardstick's tuning half up
//! to 20 variables, on two seeds: the change in the geometric mean of the cost to solve, of which
//! about 3% is chance, and in how many of the 204 runs are unsolved at 30 truths. The other constants
//! are parts of the method that cannot be switched off, or have not been measured this way.
//!
//! | Rule | Cost | Unsolved | Elsewhere |
//! |---|---|---|---|
//! | [`MENDING`] | +6% | +7 | |
//! | [`BLUR`] | +6% | +6 | |
//! | [`JAGGED`], with every level taken for jagged | +6% | +6 | With none, the suite's rover costs twice as much. |
//! | [`MARGIN`] | +5% | +6 | |
//! | [`THIN`] | +4% | +7 | |
//! | [`SHY_LEAP`] and [`FOLLOW`] | +3% | +5 | |
//! | [`MISSES`] | +2% | +6 | |
//! | [`OUTSIDE`], [`NEARLY_FEASIBLE`], each | +1% | +2 | |
//! | [`GLOBAL`] | +1% | +3 | A plateau is never left. |
//! | [`WARINESS`] | +1% | +1 | Four of the suite's problems cost 5% more. |
//! | [`FADING`] | 0% | −2 | Problems with several basins cost 13% more, within 80 truths. |
//! | [`TRIAL`] | 0% | +1 | A useless level never gives way to the next. |
//! | [`SPIKE`] | | | The suite's supply costs 30% more, and the poles of SimOpt's networks swamp the model. |
//! | [`ROUGH`] | | | The suite's network costs twice as much. |
//! | [`SECURE`] | | | Four of the suite's problems cost 6% more. |
//! | [`STRETCH`] | | | Smooth problems cost 8% more on the truth alone. |
//! | [`SHARERS`] | | | Problems of 30 to 60 variables cost a quarter more. |
//! | [`APPROACH`] | | | One of SimOpt's networks ends 1% higher. |
//! | [`HOME`] | | | A basin that the cheap level hides is lost, although the start lies in it. |
//! | [`SCREEN`] | | | SOLAR's third problem costs about twice as much. |
//! | [`TURNING`] | | | Goals with kinks cost a third more. |
//! | Truths for unnoticed variables | | | A blind level costs a quarter more. |

// The variables.

/// Bounds this many times wider than the start say nothing of a variable's unit.
pub const GENEROUS: f64 = 50.0;
/// Its unit is then this many times its start.
pub const UNIT_OF_START: f64 = 5.0;
/// A first call was too short if it moves each output by under this share of what others do.
pub const UNNOTICED: f64 = 0.01;
/// It may have been too long if it moves an output by this many times its size.
pub const PROPORTION: f64 = 100.0;
/// A lower bound above 0 may guard a pole if the upper is this many times as high. One move then
/// divides the variable by no more than the second.
pub const GUARD: f64 = 50.0;
pub const APPROACH: f64 = 3.0;
/// The coordinate of a choice that is taken.
pub const CHOICE: f64 = 0.2;

// The levels.

/// The most that a cheap level costs, and what it is taken to cost until that is known.
pub const CHEAP: f64 = 0.34;
pub const LIKELY_SHARE: f64 = 0.03;
/// The truths, and one more for every two variables, after which a useless level is given up. Only
/// those count that lie this far apart: around an optimum no level follows the truth.
pub const TRIAL: usize = 6;
pub const TRIAL_APART: f64 = 0.09;
/// The truths, for each variable and three more, that a level may waste before a descent does
/// without it.
pub const MISSES: f64 = 1.5;
/// A level is jagged if a move of the first share of a first call's changes its outputs by the
/// second share of what that call does.
pub const TINY: f64 = 0.01;
pub const JAGGED: f64 = 0.03;

// The model.

/// Its sites per variable, and their greatest number unless there are many variables.
pub const NEIGHBOURS: usize = 9;
pub const MOST_NEIGHBOURS: usize = 80;
/// The sites per variable from which a shape may turn to follow a kink.
pub const TURNING: usize = 7;
/// The sites of a random truth.
pub const POOL: usize = 100;
/// As many again are added from beyond this many times the distance at which noise hides a slope.
pub const THIN: f64 = 20.0;
/// A jagged or a random value is drawn in beyond this many times the usual rise at its distance.
pub const SPIKE: f64 = 3.0;
/// The arithmetic of one fit. Beyond it, outputs share a shape, and improve it in turns.
pub const OPERATIONS: f64 = 8e6;
/// They share one too where their Hessians have more entries than this.
pub const ENTRIES: usize = 100_000;
/// A shape's likely length and its least, over the sites' extent.
pub const LENGTH: f64 = 2.2;
pub const LEAST_LENGTH: f64 = 1.5;
/// The likely noise's share of the variance: of an exact simulator, and of a random one.
pub const QUIET: f64 = 1e-5;
pub const NOISY: f64 = 0.03;
/// The least error of the correction's slope after one truth, over the output's own slope.
pub const DOUBT: f64 = 0.05;
/// A value that dwarfs the others by this factor is a penalty.
pub const WILD: f64 = 1e5;
/// The first guess of how far the truth's failures begin from the cheap level's.
pub const EDGE: f64 = 0.01;
/// The truths in a row that share their random numbers; without limits, one more for each variable.
pub const SHARED_DRAW: usize = 2;

// The trust region and the fence.

/// The first radius, and the least.
pub const RADIUS: f64 = 0.1;
pub const FINEST: f64 = 1e-11;
/// The first radius on a jagged level, over that on others.
pub const WIDE: f64 = 3.5;
/// A step's gain over its promise, below which the radius shrinks and above which it grows.
pub const POOR: f64 = 0.1;
pub const GOOD: f64 = 0.6;
/// Its factors after a good step and after a poor one.
pub const GROW: f64 = 2.0;
pub const SHRINK: f64 = 0.7;
/// It stays this many times the distance over which noise outweighs the slopes, up to a limit.
pub const BLUR: f64 = 3.0;
pub const MOST_BLUR: f64 = 0.25;
/// The power of the shape's lengths by which a region is stretched.
pub const STRETCH: f64 = 0.5;
/// The share of the radius in which a step mends the limits.
pub const MENDING: f64 = 0.8;
/// The steps of a grid that a region reaches: as a rule, and after a failure.
pub const LEAP: f64 = 1.5;
pub const SHY_LEAP: f64 = 0.65;
/// The share of a leap by which the real variables may follow it.
pub const FOLLOW: f64 = 0.7;

// The merit.

/// The least price of a violation, in slopes of the goal, and its factor over the multipliers.
pub const PRICE: f64 = 1.0;
pub const SURCHARGE: f64 = 1.5;
/// Its factor from one step to the next, unless the step needs more.
pub const PRICE_MEMORY: f64 = 0.8;
/// What the margins may always cost, in tolerances.
pub const MARGIN: f64 = 0.8;
/// The margins in typical errors.
pub const ERRORS: f64 = 1.5;
/// The share of a gain that they may cost: at first, its factor after an infeasible check, at most.
pub const CAUTION: f64 = 0.05;
pub const WARINESS: f64 = 2.0;
pub const MOST_CAUTION: f64 = 0.5;
/// The margins under noise, in standard errors of the mean.
pub const CONFIDENCE: f64 = 2.5;

// Which call is worth making.

/// The first precision, and its factor each time that a descent has converged.
pub const PRECISION: f64 = 0.006;
pub const REFINEMENT: f64 = 0.15;
/// The least gain of a step, of a poll, and of a check.
pub const LEAST_STEP: f64 = 0.15;
pub const LEAST_POLL: f64 = 0.3;
pub const LEAST_CHECK: f64 = 0.3;
/// Gains add up over the variables. Beyond this many, that of a step or a poll falls in proportion.
pub const SHARERS: f64 = 6.0;
/// A poll's length, over the radius.
pub const POLL: f64 = 0.7;
/// The calls in a row that may gain nothing, for each variable and three more.
pub const PATIENCE: f64 = 1.6;
/// A gain is progress from this many standard deviations of the level's noise.
pub const PROGRESS: f64 = 1.5;
/// A round's most calls, for each variable and one more.
pub const ROUND: f64 = 2.0;
/// Its most cost after an infeasible check.
pub const SECURE: f64 = 0.6;
/// The tolerance is at least this share of a violation's price.
pub const OUTSIDE: f64 = 0.05;

// A rough level, and a limit that the cheap level does not show.

/// A level is rough while its noise is above this share of all that the goal has gained.
pub const ROUGH: f64 = 0.05;
/// The fence's least radius and its greatest, while a limit is hidden.
pub const BLIND_FENCE: (f64, f64) = (0.1, 0.3);
/// The length of a variable's first try alone, its factor while the limits hold, and a try's least
/// gain over the greatest.
pub const SCREEN: f64 = 0.08;
pub const SCREEN_GROWTH: f64 = 3.0;
pub const LEAST_SCREEN: f64 = 0.03;
/// A gamble's widest box, the cost of a round's cheap calls, and the places that it tries.
pub const WIDEST_GAMBLE: f64 = 0.15;
pub const GAMBLE_ROUND: f64 = 0.3;
pub const GAMBLE_DRAWS: usize = 300;
/// Its calls between two fits.
pub const GAMBLE_REFIT: usize = 8;

// The other ways.

/// What each spends for a truth that the local way spends in vain, and after how many.
pub const GLOBAL: f64 = 1.0;
pub const GLOBAL_WAIT: f64 = 0.5;
pub const NOMAD: f64 = 0.25;
pub const NOMAD_WAIT: f64 = 10.0;
/// Finer gains are worth less. So the local way's calls count by this power of how much finer than
/// at first its precision is, up to a limit.
pub const FADING: f64 = 0.8;
pub const MOST_FADING: f64 = 5.0;
/// The global way's calls count this many times while a limit is hidden, and with several goals.
pub const BLIND_GLOBAL: f64 = 30.0;
pub const FRONT_GLOBAL: f64 = 5.0;
/// What the global way may spend in vain, for each variable and three more, before it descends from
/// the start on the truth alone.
pub const HOME: f64 = 2.0;
/// The cost of a batch of samples.
pub const SCATTER: f64 = 0.15;
/// The violation up to which a descent from one gets a truth: an equality is never met exactly.
pub const NEARLY_FEASIBLE: f64 = 1e-3;
/// Each goal of several is minimized alone once in this many rounds.
pub const ENDS: usize = 8;
/// The precision of a point of a front, whose gaps are far wider.
pub const FRONT_PRECISION: f64 = 0.02;

// Workers.

/// A truth runs on speculation only for each this many that the budget has left.
pub const THRIFT: f64 = 4.0;
/// The most truths that hedge a check.
pub const GUESSES: usize = 8;
/// How far a way may run ahead of its turn on idle workers.
pub const LEAD: f64 = 3.0;
