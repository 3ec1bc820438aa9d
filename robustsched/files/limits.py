"""Limits on input, far above real use, so that a mistake is refused before it fills the memory."""

MEGABYTE = 2**20

# Plans and factory files are JSON, and far longer than anything that people write.
MAX_JSON_BYTES = 128 * MEGABYTE
MAX_FILE_BYTES = 16 * MEGABYTE
MAX_UNPACKED_BYTES = 64 * MEGABYTE

MAX_NESTING = 64
# Counted with every YAML alias written out.
MAX_YAML_VALUES = 1_000_000
MAX_TABLE_ROWS = 100_000
MAX_TABLE_COLUMNS = 256
MAX_NAME_LENGTH = 500
# Digits before the decimal mark, and after it.
MAX_DIGITS = 18
MAX_DECIMALS = 30

MAX_ORDERS = 20_000
MAX_RECIPE_TASKS = 500
MAX_RECIPE_LINKS = 5_000
MAX_TASKS = 500_000
MAX_BACKUPS = 100
# Solvers take weights scaled to whole numbers.
MAX_WEIGHT = 1_000_000
MAX_WEIGHT_DECIMALS = 6
# Any time or duration of a plant: 19 years in steps of a minute.
MAX_STEPS = 10_000_000
# Any time in a plan or a factory file. PyJobShop writes this value for "no limit".
MAX_TIME = 2**42
