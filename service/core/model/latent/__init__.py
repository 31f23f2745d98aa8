"""Models with a latent value u in each *level*: a lot's log factor, or a unit's log lifetime.

Given the parameters the levels are independent, so the likelihood is a product of integrals over
one u each. The engines then see only the few parameters, however many levels there are.
"""
