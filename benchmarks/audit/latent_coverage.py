"""The coverage of 95% intervals under the default priors, for lots and for degradation.

python -m benchmarks.audit.latent_coverage [REPLICATIONS [WORDS OF A DESIGN]]
"""

import sys

import numpy as np

from harness.audits.latent_coverage import DESIGNS, places_of_truth


def main(replications: str = "400", words: str = "") -> None:
    for design in (each for each in DESIGNS if words in each):
        rng = np.random.default_rng(0)
        found = [places_of_truth(design, rng) for _ in range(int(replications))]
        print(f"{design}: {found.count(None)} refused")
        for name in dict.fromkeys(name for each in found for name in each or ()):
            places = np.array([each[name] for each in found if each and name in each])
            below, above = np.mean(places < 0.025), np.mean(places > 0.975)
            held = 1 - below - above
            print(
                f"  {name:32}{held:6.1%} ± {np.sqrt(held * (1 - held) / len(places)):.1%} of"
                f" {len(places)}; the truth is below in {below:.1%}, above in {above:.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
