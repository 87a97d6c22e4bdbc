"""The stated limits, set well above real use. docs/limits.md lists them."""

MAX_FILE_BYTES = 500_000
MAX_NESTING = 20  # of maps and lists
MAX_ALIASES = 1_000
MAX_ENTRIES = 15_000  # values in a model, with aliases written out
MAX_MODEL_CHARACTERS = 100_000  # in its keys and values, with aliases written out
MAX_NAME_CHARACTERS = 100

MAX_EXPRESSION_CHARACTERS = 20_000
MAX_EXPRESSION_NESTING = 100
MAX_EXPRESSION_TERMS = 100_000  # with definitions written out

MAX_METHOD_TERMS = 2_000  # different ones, in a scheme or a taming
MAX_METHOD_READINGS = 24  # of the equation, such as drift(t, y)
MAX_NODES = 256

MAX_STATES = 200
MAX_BROWNIAN_MOTIONS = 200
MAX_JUMP_SOURCES = 50
MAX_EVENT_KINDS = 50
MAX_QUANTITIES = 200
MAX_REGIMES = 100
MAX_DISCRETE_VALUES = 1_000

MAX_SIGNALS = 50
MAX_SIGNAL_BYTES = 500_000_000
MAX_SIGNAL_ROWS = 10_000_000

MAX_UNITS = 4_000_000
MAX_MATRICES = 20
MAX_EDGES = 30_000_000  # of one matrix or sum
MAX_PAIRS = 10**8  # of a sum over all pairs of units, which keeps no number for them
MAX_MATRIX_BYTES = 500_000_000

MAX_JOBS = 10_000
MAX_LEVEL = 32
MAX_STEPS = 2**MAX_LEVEL  # of one path
MAX_CUTS = 2**20  # of one path's steps into pieces, besides one for each step
MAX_LOGGED_EVENTS = 10_000_000  # in the table `events`
MAX_FIRINGS = 10_000  # of events in one step
MAX_RATE = 10**8  # of a source whose rate varies, times the span of time
MAX_RUNS = 10**9
MAX_OUTPUT_VALUES = 10**9  # numbers in a run's tables

SCRAMBLES = 16  # of Sobol points: one for each lane of a kernel
