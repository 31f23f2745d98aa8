"""Many samples at once: drawing them, estimating from them, and summing up the estimates.

The estimators here are those of the rest of the core, with a first axis that runs over the
replications. They take only the samples that they can vouch for, and leave the rest to it.
"""
