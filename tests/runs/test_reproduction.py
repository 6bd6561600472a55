import re

import pandas as pd
import pytest

import experiments

PAPERS = {
    "seasonal": (range(2, 11), "Imitation ends at the Nash"),
    "yellow-fever": (range(2, 7), "They fall as the human incubation"),
    "hepatitis-b": (range(2, 5), "Cost of infection, by eq. 11"),
    "ebola": (range(2, 5), "Eq. 2.6"),
    "zika": (range(2, 4), "Cases per 100,000 a year at the observed use"),
}


@pytest.mark.parametrize("name", PAPERS)
def test_a_paper_has_its_figures_their_data_and_honest_verdicts(tmp_path, name):
    numbers, known_slip = PAPERS[name]
    found = experiments.reproduce(name, quick=True, workers=1)
    report = found.save(tmp_path)
    for number in numbers:
        assert (tmp_path / f"figure_{number}.png").stat().st_size > 10_000
        assert (tmp_path / f"figure_{number}.csv").stat().st_size > 200
    assert all(
        (tmp_path / link).exists() for link in re.findall(r'href="([^"]+)"', report.read_text())
    )
    claims = found.table()
    assert list(claims.verdict[claims.claim.str.startswith(known_slip)]) == ["disagrees"]
    assert (claims.verdict == "agrees").sum() >= 7
    exported = pd.read_csv(tmp_path / "claims.csv")
    assert (exported.paper.dtype, exported.computed.dtype) == (float, float)
    signs = claims[claims.evidence.str.startswith("PRCC", na=False)]
    signs = signs[~signs.claim.str.contains("barely")]
    assert set(signs.verdict) <= {"agrees"}
