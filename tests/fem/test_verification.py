import bepo


def test_finite_elements_pass():
    assert bepo.verify("fem")
