"""Every tuned value of the analysis.

They were chosen on simulated scans, with other seeds and plasmas than docs/branches.md reports.
Wavenumbers are in radians over the longest baseline, and heights in σ of the noise.
"""

# --- The noise, and the score of a model ---
MODEL_ERROR = 0.02  # The share of its signal that plane waves may leave unexplained.
PRIOR_SEGMENTS = 3  # Keeps a few segments that agree by chance from passing as noiseless.
PRIOR_FADE = 30  # That doubt fades over so many segments.
STRAY = -8.0  # ln prior odds of a strong wave far beyond the search.
DRIFT_ROUNDS = 4  # Rounds in which drift and the waves' share are settled together.
LEAST_DRIFT = 0.05  # Drift leaves at least this share of a place's noise and waves.
HINT = 1.5  # A wave that costs less than this stays on as a hint to the neighbouring bins.
CROWD = 4.0  # ln prior odds of a crowd of waves, where something is plainly unexplained.
VAGUE = 0.3  # The precision of the position of a wave too weak to have one.
TOLERATED_SIGMAS = 1.5  # A χ² this far above its mean still counts as noise.
CROWD_ONSET = 3.5, 3  # A crowd sets in so many σ above the mean χ², and this steeply.
HEIGHT_PRIOR = 0.2, 3  # A height z above the noise has the nearly scale-free density a/(z + b).

# --- The search ---
MOST_WAVES = 12  # In one bin.
LONE_WAVE = 22.0  # The least χ² that a wave must explain where none is expected.
LIKELY = 0.1  # The probability from which a wave is a hint to its neighbours.
FIRST_BINS, FIRST_STRIDE, FIRST_WAVES = 40, 32, 3  # The size of the first pass.
ROUNDS = 2, 3, 4  # Of challenges, in each of the three passes.
STRONG_BIN = 3, 8  # The range of the threshold for a strong bin, in σ of its χ².
PATIENCE = 6.0  # One of several equal waves explains little until the others have joined it.
WORTH_MOVING = 0.3  # The gain in ln odds for which a wave is moved.
REFIT_STEPS = 3  # Gauss–Newton steps for a model that starts near its best.
OUTSIDE_SIGMAS = 1.5  # What the low prior beyond the search range costs a weak wave.
ON_RAYS, NEARBY = 3, 8  # Proposals from the rays, and neighbours' waves that are looked at.
RAY_REACH = 3, 100  # Rays are followed for so many lengths, and this far past twice the range.
FAINT_REACH, FAINT_WIDTHS = 4, 5  # Ray lengths and widths that a pooled search tries.
HOPELESS = -14.0  # Refitting the other waves does not make up for lower ln odds than this.
SAME = 0.8  # Two answers closer than so many separations are the same answer.
TWIN, MOST_TWINS = 0.9999, 32  # Aliases this high fit alike; the shortest few are tried.
ALIAS_MARGIN = 300.0  # A search set far too narrow must still notice the waves beyond it.
ALIAS_COUNTS = 192, 128  # Aliases that are kept: within the range, and leading out of it.
LOWEST_ALIAS = 0.4  # Lower peaks of the alias pattern are not weighed.

# --- The prior ---
FLOOR = 0.2  # Waves in a bin that no other bin hints at.
RAY_WIDTH = 0.35  # The least that is assumed, however well the waves line up.
RAY_BINS = 8  # More than the window spreads one line over, or two.
MOST_RAYS = 6  # Directions that the bins may share.
NEIGHBOURS = 6  # Bins that hold waves, on each side.
RAY_SHARE = 0.1  # What rays keep of their intensity once there are patches.
RAY_VOTERS, RAY_ROUNDS = 400, 4  # Waves that vote for a ray's direction, and rounds that refine it.
RAY_MARGINS = 1.5, 1.25  # A ray's variance and length, over those of its members.
RAY_PLACES = 3  # Distinct wavenumbers that a ray needs.
LOCAL_RATE = 0.8  # The weight of nearby bins in a ray's rate.

# --- The measuring chain ---
PHASE_SCATTER = 0.5  # What a bin's other branches do to the phase of its strongest.
PROOF = 20.0  # The ln odds by which a large offset or skew must win.
HARMFUL_RAD = 0.6  # A common phase error from which rows are spoiled.
FAULT_PROOF, FAULT_SHARE = 30, 1 / 3  # χ² of a fault, and the least share of that phase.
INVERTED = 12, 1.1, 0.6  # Bins tried, the gain from reversing them, and the share that gains.
ERROR_GRID = 0.4, 40  # The step of the search for errors in radians, and the most steps.
LARGE_ERROR, SURPRISE = 3, 10  # ln prior odds against the largest errors, and against any.
TURNS, PHASE_ROUNDS = 6, 4  # Common phases that a search starts from, and its refinements.
FAN = 0.85  # Waves fan out if this quantile of them lies two separations off their line.
NARROWED, ENTANGLED = 8, 0.9  # An error is known if narrowed so, and less correlated.

# --- Statuses ---
SURE = 0.9  # The probability from which a wave counts as found.
WIDEST_SIGMA = 0.7  # Separations. A vaguer position is no measurement, however sure the wave.
FALSE_ALARM = 1e-4  # The chance that noise passes for unexplained coherence.
SHARP = 0.1  # Separations within which a wave is on the edge, or plainly at rest.
OPEN_DOUBT = 0.01  # The chance from which a rival is listed.
AT_REST = 3.5, 1 / 200  # Within so many σ and separations of 0, a row may be pickup.
SAME_LINE = 4, 1 / 20  # The same for a row that may be another's skirt.
LEAK = 2.5, 0.3, 1.3  # σ taken off a row's power, the share that stays, and a skirt's margin.
LINE_CONTRAST = 3.0  # Of a pickup line over its background.
LONG_RUN = 10  # So many bins at rest are pickup, line or not.
STEADY_LAG = 5, 3, 0.9  # σ of a steady lag, σ over the best wave, and the share it explains.
LONE, COHERENT = 0.9, 0.5  # A lone branch's least share of its bin's waves, and of its power.

# --- The verdict ---
TRUSTED_SHARE = 0.93  # Of a converged band's signal.
CLEAR = 6.5  # Nearer to the noise, which branch of a bin is the strongest is still chance.
FAINT = 3.6  # The pooled height from which silent bins hide a wave.
STRONG = 10.0  # A wave this far above the noise is not in doubt for want of segments.
MANY_BASELINES = 12  # If so many cannot fit a bin, it holds too many waves.
MOSTLY_SILENT = 3  # Silent bins for each resolved one, from which they are pooled.
BY_CHANCE = 500, 50, 40  # Silent bins for a chance resolved or ambiguous one, and a head start.
SURPLUS_SIGMAS, LEAST_SURPLUS = 4, 0.05  # From these, pooled coherence is more than noise.
ADVICE_SHARE = 0.2  # The share of a band's doubt for which a remedy is named.
