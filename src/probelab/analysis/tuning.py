"""The tuned values of the default estimator, of the statuses and of the verdict.

Wavenumbers are in radians over the longest baseline, heights in σ of the noise, and odds in natural
logarithms. A value marked "Tuned" was varied on simulated scans, with other seeds and plasmas than
docs/branches.md reports. The others are round numbers, chosen by the reason that they give.
"""

# The noise, and the score of a model

MODEL_ERROR = 0.02  # The share of its signal that the model may leave unexplained.
PRIOR_SEGMENTS = 3  # Keeps a few segments that agree by chance from passing as free of noise.
PRIOR_FADE = 30  # That doubt fades over so many segments.
TOLERATED_SIGMAS = 1.5  # A χ² this far above its mean still counts as noise.
STRAY = -8.0  # The prior odds of a strong wave far beyond the search.
CROWD = 4.0  # The prior odds of a crowd of waves, where something is plainly unexplained.
CROWD_SIGMAS = 3.5  # That is, where χ² is this far above its mean.
CROWD_SLOPE = 3  # How steeply those odds then set in.
HEIGHT_KNEE = 3  # A height z has the nearly scale-free prior density a/(z + this).
HEIGHT_DENSITY = 0.2  # Its factor a, which normalises it up to z = 450.
VAGUE = 0.3  # The precision of the place of a wave too weak to have one.
FULL_SHARE = 1.2  # A wave that holds more than this of its bin's power is penalised.
SHARE_SLACK = 0.4  # The standard deviation of that penalty.
OWN_VARIANCE = 1.5  # The least scale of a wave's own variance. Tuned: 4 costs harsh waves 7 points.
WIDEST_OWN_VARIANCE = 8  # A broader wave shows on too few baselines to be placed.
BROAD_ODDS = 0.03  # The least plain odds of such a variance. Tuned: 1 costs plane waves a point.
MOSTLY_BROAD = 0.5  # The share of strong waves that have one, from which it costs nothing.

# The search

MOST_WAVES = 12  # In one bin.
LONE_WAVE = 22.0  # The least χ² that a wave must explain where none is expected.
PATIENCE = 6.0  # One of several equal waves explains little until the others have joined it.
HINT = 1.5  # A wave that costs less than this stays on as a hint. Tuned: 2.5 costs 3 points.
HINT_HEIGHT = 3  # A hint that was only tried is placed as well as a wave of this height.
WORTH_MOVING = 0.3  # The gain in odds for which a wave is moved.
FIT_STEPS = 5  # Gauss–Newton steps for a new model.
REFIT_STEPS = 3  # The same for one that starts near its best.
SEARCH_ROUNDS = 2  # Of challenges, in a search from nothing.
REVIEW_ROUNDS = 3  # The same in the last pass.
ON_RAYS = 3  # The best places on the rays that get a trial.
NEARBY = 8  # The neighbours' waves from which two more are chosen.
RAY_STEP = 1.0  # Between the places on a ray: a peak between two loses about 4 %.
RAY_LENGTHS = 3  # Rays are followed for so many of their lengths.
RAY_OVERSHOOT = 100  # But no farther than this past twice the range.
OUTSIDE_SIGMAS = 1.5  # What the low prior beyond the search range costs a weak wave.
FAINT_REACH = 4  # The ray lengths over which silent bins are pooled.
FAINT_WIDTHS = 5  # The widths that are tried there.

# Aliases

LOWEST_ALIAS = 0.4  # Lower peaks of the alias pattern are not weighed.
NEAR_ALIASES = 192  # The highest that are kept of those within the range.
FAR_ALIASES = 128  # The same of those that lead out of it.
ALIAS_MARGIN = 300.0  # A search set far too narrow must still notice the waves beyond it.
WEIGHED_ALIASES = 12  # For each wave, the best few are counted against it.
REFITTED_ALIASES = 2  # The very best are fitted in full.
HOPELESS = -14.0  # Refitting the other waves does not make up for lower odds than this.
SAME = 0.8  # Two answers closer than so many separations are the same answer.
TWIN = 0.9999  # Aliases this high fit alike, and the shortest is reported.
MOST_TWINS = 32  # So many of them are tried.
EFFECTIVE_ALIAS = 0.85  # Decaying waves that look this alike are aliases in effect.
TWIN_PRIOR = 1.0  # The most that other bins may count between two such.

# The prior

FLOOR = 0.2  # Waves in a bin that no other bin hints at. Tuned: 0.05 changes nothing.
EXPECTED = 1.5  # A wave is expected where the intensity is so many times the floor.
OUTSIDE = 0.002  # The intensity beyond the search range, relative to that within.
NEAR_EDGE = 0.85  # A ray whose waves rise past this share of the range may leave it.
MOST_RAYS = 6  # Directions that the bins may share.
RAY_BINS = 8  # A ray needs more bins than the window spreads one line over, or two.
RAY_PLACES = 3  # It also needs so many distinct wavenumbers.
RAY_WIDTH = 0.35  # The least that is assumed, however well the waves line up.
RAY_VARIANCE = 1.5  # A ray's variance over that of its members.
RAY_LENGTH = 1.25  # Its length over that of its farthest member.
RAY_VOTERS = 400  # The most waves that vote for its direction.
RAY_ROUNDS = 4  # The rounds that refine it.
RAY_SHARE = 0.1  # What rays keep of their intensity once there are patches. Tuned: 0.3 is alike.
LOCAL_RATE = 0.8  # The weight of nearby bins in a ray's rate.
LEAST_LEVER = 0.02  # A wave's direction is known at least as well as by a baseline this far across.
LIKELY = 0.1  # The probability from which a wave gets a patch. Tuned: 0.02 is alike.
NEIGHBOURS = 6  # Bins with such waves, on each side. Tuned: 10 costs half a point.
PATCH_WIDTH = 2.0  # About how far a curve moves over those bins.
STEEP = 2.5  # Half of a patch is so many times narrower, for steep curves. Tuned: 1 to 3 are alike.

# Learning what the bins share

SAMPLE_BINS = 48  # They teach the shared parameters at first.
LAST_SAMPLE_BINS = 96  # These do once every bin is searched.
FAINTEST_SAMPLE = 3  # A bin of the sample stands at least so many σ of its χ² above noise.
STRONG_SAMPLE = 8  # Where there are enough, it stands so many.
FEWEST_TEACHERS = 4  # Fewer bins with a sure wave teach nothing.
FIRST_WAVES = 3  # In a bin of the first search.
LEARNING_WAVES = 8  # In a bin of the later ones.
LEARNING_ROUNDS = 5  # The most searches of the sample.
LEARNING_STEPS = 3  # The most Gauss–Newton steps between two of them.
LEARNED = 1.0  # A step that lowers χ² by less than this for each bin is the last.
TERM_SIGMAS = 4  # The significance for which a shared parameter leaves zero.
OMITTED = -2.5  # The odds that one which stays there has the value that the data suggest.
TERM_FAVOUR = 1, 1, 0.75, 0.75, 0.9, 1, 1  # Of a shape's terms that fit alike, the usual ones win.
ROUGH_FAVOUR = 1, 1, 0.75, 0, 0, 1, 1  # Long waves alone must not set how widths rise with k.
TRIAL_DEPTHS = 0.7, 3, 12  # The mean exponents of the fans that are tried as a start.
BROAD = 0.7  # Waves that keep less of their coherence get a second such trial.
MOST_OVERDRAFT = 0.1  # A decay may make the waves seem to hold this much more than all the power.
OVERDRAFT_SIGMA = 0.02  # Beyond that, they are held to all of it within this share.
PROOF = 20.0  # The odds by which another start must win.
SAME_FAMILY = 0.94  # The cosine of 20°: rays that are closer share a shape.
PHASE_DEGREE = 6  # Of φ as a polynomial in √f, which follows a pole anywhere in the range.
BINS_FOR_A_TERM = 4  # A small sample gets a lower degree.
MOST_PLACED = 64  # With more configurations, their errors of position are left to average out.
OUTLIER = 5  # A configuration whose residual is so many times the next quantile teaches nothing.
OUTLIER_QUANTILE = 0.85  # Tuned: the median blanks the very baselines that show a bend.

# The measuring chain

STRONG_COMMON = 0.45  # From this share of the power, a common signal changes the weights.
STEADY_SIGMAS = 4  # Its coherence must then stand this far above its scatter over the baselines.
ROOM_QUANTILE = 0.15  # The share of baselines that may leave no room for it, as noise can.
FEWEST_FOR_COMMON = 5  # With fewer baselines or bins, neither it nor crosstalk can be told.
COMMON_BINS = 13  # A common signal is broad if it fills so many bins.
SLACK_BINS = 9  # The window of running medians over bins.
SLACK_CONTRAST = 1.5  # A weaker common signal must stand so far above its scatter in that window.
SLACK = 1.5  # A constant of so many times its size is then forgiven.
LINE_SIGMAS = 4.5  # The height from which one bin's own constant is looked into.
LINE = -7  # Its prior odds. Tuned: at -3, broad waves now and then pass for pickup.
LINE_LEAVES = 0.2  # It may leave this share of the bin's signal unexplained.
LINE_CONTRAST = 3.0  # It is a line if it has so many times the power of its background.
RESTING = 4  # A wave is at rest if a constant fits within so many σ as well.
CROSSTALK_SIGMAS = 5  # The significance from which crosstalk is taken out.
CROSSTALK_HEIGHT = 2  # It is sought in bins with so many times the coherence of noise.
CROSSTALK_TURNING = 0.5  # This share of it must change from place to place.
CROSSTALK_BINS = 256  # The most of those that are used.
LEAST_CROSSTALK = 0.003  # Less makes ghosts far below the model error.
DRIFT_PROOF = 4  # The mean χ² of the configurations from which drift under a common signal counts.
DRIFT_ROUNDS = 4  # In which drift and the waves are settled together.
LEAST_DRIFT = 0.05  # Drift leaves at least this share of a place's noise and waves.
NOTABLE_COMMON = 0.05  # A smaller share of the power is not reported.
NOTABLE_RAD = 0.05  # Nor is a smaller phase error.
MIMICKED = 3  # Nor one that an error of position, so many times their scatter, would give.
HARMFUL_RAD = 0.6  # An estimator that ignores a larger one misses its waves.

# The search for a large offset or skew

POOR_START = 0.03  # It is made if the first search leaves this share of the signal unexplained.
FEWEST_FOR_ERRORS = 5  # It needs so many bins.
LARGEST_OFFSET = 0.12  # In longest baselines: 0.6 mm on the paper's layout.
LARGEST_SKEW = 30.0  # In radians at the highest bin: 0.5 µs with the default bins.
ERROR_STEP = 0.4  # Radians between its trials.
MOST_ERROR_STEPS = 40  # On either side of zero, for each of the three errors.
TURNS = 6  # The common phases from which each bin's strongest wave is sought.
PHASE_ROUNDS = 4  # The steps that refine it.
PHASE_SCATTER = 0.5  # What a bin's other branches do to that phase, in radians.
LARGE_ERROR = 3  # The prior odds against the largest errors.
SURPRISE = 10  # Those against any, and against a reversed sign.
ALIGNMENT_BINS = 256  # The most bins from which self-calibration reports them.
NARROWED = 8  # An error is reported if the waves narrow its range so many times.
ENTANGLED = 0.9  # Offset and skew that are more correlated than this are known only together.

# Doubts about the model

STEEPNESS = 4  # A doubt's odds are this times the logarithm of its ratio, or of its square.
EXCESS_SIGMAS = 2  # χ² counts as unexplained from this far above its mean.
GATHERED = 2  # A lesser wave must explain so many times that. Tuned: 8 costs up to 2 points.
GATHERED_IN_LEADER = 0.5  # The same for a bin's strongest wave.
OVERDRAFT = 4  # A wave must hold so many times what its bin's shares exceed 1 by.
SIDEBAND = 0.6  # Unless it has this much of the strongest one's share.
VISIBLE = 0.25  # A wave shows where it keeps this much of its coherence on its best baseline.
FULL_LOAD = 0.9  # Waves for each baseline that shows them. Tuned: 0.65 costs a fan 12 points.
STRAY_LOAD = 22  # What a wave off the rays adds. Tuned: at 10, coarse bins give false rows.
CURVE_BINS = 4  # Neighbours are sought in so many bins on each side.
CURVE_NEIGHBOURS = 2  # A weak, lesser wave needs so many.
ISOLATED = 6  # Unless it is this high. Tuned: without this, 1.6 rows in 1,000 are false, not 0.2.
UNEXPLAINED_ALONE = 0.02  # What waves on no ray or curve may leave over of a bin that they share.
FEW_REACHED = 0.4  # A wave that shows on less than this share of the baselines needs more.
MANY_NEIGHBOURS = 5  # It needs so many.
MOVING_SIGMAS = 2  # A wave's phase must change with the baseline by so many σ.
FORGIVEN = 0.2  # If a constant of more than this share of the wave is forgiven, it must do more.
MOVING = 0.45  # This much of it must then differ from a constant.
DRIFT_ERROR = 0.3  # The share of a drift under a common signal that may be left in the values.

# From waves to rows

SURE = 0.9  # The probability from which a wave counts as found.
WIDEST_SIGMA = 0.7  # Separations. A vaguer place is no measurement, however sure the wave.
SIGMA_IN_WIDTHS = 0.5  # A broad branch is allowed this share of its width more.
WIDEST_SHARED = 0.04  # The shared parameters may add this share of |k|.
OWN_PLACE = 0.15  # Separations. A lone wave that is placed this well does without its ray.
SURE_BEND = 15  # The significance of a bend at which k lies halfway between its two meanings.
LEAST_ACROSS = 0.3  # Baselines that reach less far across the waves cannot show their width.
MOST_RAISED = 1.2  # The factor by which decaying waves' power may be raised towards their bin's.
FLOOR_QUANTILE = 0.02  # The share of the bins that give the noise floor.
POWER_ERROR = 0.1  # The share of a bin's power by which its waves' may be wrong.
LOUD = 3  # Power that no wave holds is no noise if it is so many times what other bins allow.
STEEPEST_NOISE = 3  # Noise falls no faster than this power of the frequency.
LONE = 0.9  # A lone branch holds this share of its bin's waves.
COHERENT = 0.5  # It also holds this share of the bin's power.
STEADIEST = 1e-4  # The least variance of a segment's phase, so that no baseline outweighs the rest.
EDGE = 0.1  # Separations within which a wave is on the edge of the range.
FALSE_ALARM = 1e-4  # The chance that noise passes for unexplained coherence.
OPEN_DOUBT = 0.01  # The chance from which a rival is listed.
SKIRT_SIGMAS = 4  # A skirt lies within so many σ of its line's wave vector.
SKIRT_SEPARATIONS = 0.05  # And so many separations more.
SKIRT_MARGIN = 1.3  # It may have so many times the power that the window allows.
NOISE_IN_A_ROW = 2.5  # So many σ of a row's power may be noise on top of a skirt.
LEAST_OF_A_ROW = 0.3  # But this share of it is real.
LINK = 3.0  # Rows of one curve lie within so many separations in k, and steps in frequency.
CURVE_STEPS = 150  # With more bins than this, a step is several bins.

# Suspect configurations

FEWEST_FOR_SUSPECTS = 6  # With fewer, a majority cannot be told from a coincidence.
SUSPECT_SHARE = 0.15  # The share of its signal that a phase error of 0.4 rad leaves over.
STANDOUT = 5.0  # A suspect stands so many times clear of the others.

# The verdict

STRONG = 10.0  # A wave this far above the noise is not in doubt for want of segments.
CLEAR = 6.5  # Nearer to the noise, which branch of a bin is the strongest is still chance.
CLEAR_TOGETHER = 12.0  # Chance evens out over many bins. Tuned: under 9, most bands are wrong.
TRUSTED_SHARE = 0.93  # Of a converged band's rank-1 rows, weighed by their power.
MOST_WRONG = 0.012  # The share of its resolved rows that may be expected to be false.
WRONG_IN_ANY = 0.15  # The rows that may be so besides, which matters in a small band.
MOST_OPEN = 0.05  # Its clear but ambiguous rows, for each resolved one.
MOST_UNEXPLAINED = 0.05  # The share of its signal that may be neither noise nor waves.
FOUND_SHARE = 0.86  # The share of its power above the floor that decaying waves must hold.
RESOLVED_BY_CHANCE = 1 / 500  # Resolved bins that noise gives, for each silent one.
AMBIGUOUS_BY_CHANCE = 1 / 50  # The same for ambiguous ones.
HEAD_START = 40  # Silent bins that are added for the second, so that a small band may have one.
SURPLUS_SIGMAS = 4  # Pooled coherence from this far above noise is a signal.
LEAST_SURPLUS = 0.05  # But only if it is this much, since many bins show any flaw of the bench.
MOSTLY_SILENT = 3  # Silent bins for each resolved one, from which they are pooled along the rays.
FAINT = 3.6  # The pooled height from which they hide a wave.
INCOHERENT_SHARE = 0.2  # A band with so many loud but incoherent bins is not silent.
KEPT_NEARLY_ALL = 0.9  # Waves that keep less of their coherence on the layout decay.
KEPT_FOR_ANGLES = 0.7  # Baselines along them help if the layout's angles leave less than this.
KEPT_AT_SHORTEST = 0.5  # Shorter ones help if the shortest spacing does.
KEPT_AT_ALL = 0.3  # Waves that keep less could pass for noise.
MANY_BASELINES = 12  # If so many cannot fit a bin, it holds too many waves.
ADVICE_SHARE = 0.2  # The share of a band's doubt for which a remedy is named.
NOTABLE_MISSING = 0.35  # A note tells of bins with this share of their power in no wave or noise.
FEW_SEGMENTS = 10  # A note warns of fewer.
FEW_CONFIGURATIONS = 5  # The same.
