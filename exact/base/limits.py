"""Limits on input, well above real use. Past one, a reader refuses at once."""

DIMENSION = 200  # states, inputs, outputs or disturbances
CORNERS = 1024  # vertex models of one region
REGIONS = 100
INITIAL_ROWS = 2000  # inequalities or vertices of the initial set
DIGITS = 4000  # characters of one integer or decimal
EXPONENT = 400  # decimal exponent, of either sign
PARAMETER = 300  # decimal exponent of a region's end, which is reported as a double
EXPRESSION_LENGTH = 1000
EXPRESSION_DEPTH = 50
EXPRESSION_DEGREE = 12
RATE = 10_000  # input samples in one observer sample
MEMORY = 10_000  # steps that a proof may reach back
OUTLIERS = 50
DELAY = 100_000  # rows by which a column is moved, either way
LINE = 1 << 24  # bytes in a line of a text file
DOCUMENT = 1 << 24  # bytes in a problem or a design
UNPACKED = 1 << 30  # bytes in the parts of a binary file that are read, which are held in memory
VALUES = 50_000_000  # numbers or cells in those parts
COLUMNS = 100_000  # cells in a line of a log
IDLE_LINES = 2_000_000  # consecutive lines of a log that hold no data
TIME_TEXT = 100  # characters of a time, or of the name of its column
