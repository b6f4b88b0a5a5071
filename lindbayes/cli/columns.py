"""The data's optional columns, copied so that ``--help`` need not wait for pandas."""

# Written by tools/regenerate.py.
COLUMN_MEANINGS = {
    "entry": "the age at which each unit came under observation",
    "weights": "how many units each row stands for",
    "cutoff": "the age by which each unit had to fail to be in the data",
    "background": "the known hazard from other causes at each row's time",
    "subject": "whose spell each row is, where covariates change in time",
    "cause": "the cause of each failure, or nothing if it is unknown",
}
