"""The Jura soils, which are under the GPL and not in the repository."""

import numpy as np
import pandas as pd
import pytest

import kriginglab as kl
from tests.models.test_field_data import FOLDER, pytestmark  # noqa: F401

PLACE = ["Xloc", "Yloc"]


@pytest.fixture(scope="module")
def jura():
    table = pd.read_csv(FOLDER / "jura.csv")
    return table, table.query("split == 'train'"), table.query("split == 'test'")


@pytest.mark.parametrize("transform, alone, helped", [(None, 0.57, 0.49), ("log", 0.53, 0.42)])
def test_nickel_and_zinc_help_to_map_cadmium(jura, transform, alone, helped):
    both, train, test = jura
    options = {"kernel": kl.Exponential(0.2), "noise": "fit", "transform": transform}
    x, y = [train[PLACE], both[PLACE], both[PLACE]], [train.Cd, both.Ni, both.Zn]
    models = {
        alone: kl.OrdinaryKriging.fit(x[0], y[0], search="local", **options),
        helped: kl.CoKriging.fit(x, y, search="local", **options),
    }
    for expected, model in models.items():
        error = np.abs(model.predict(test[PLACE]).median - test.Cd).mean()
        assert error == pytest.approx(expected, abs=0.006)


def test_the_rock_as_an_input(jura):
    _, train, test = jura
    names = dict(
        enumerate(["Argovian", "Kimmeridgian", "Sequanian", "Portlandian", "Quaternary"], 1)
    )
    x, x0 = (part[PLACE].assign(Rock=part.Rock.map(names)) for part in (train, test))
    kernel = kl.Exponential(0.3).on([0, 1]) * kl.Exchangeable(x.Rock).on(2)
    model = kl.OrdinaryKriging.fit(x, train.Ni, kernel, "fit", search="local")
    plain = kl.OrdinaryKriging.fit(x[PLACE], train.Ni, kl.Exponential(0.3), "fit", search="local")
    assert model.kernel.parameters["1.correlation"] == pytest.approx(0.78, abs=0.006)
    errors = [kl.mse(test.Ni, model(x0)), kl.mse(test.Ni, plain(x0[PLACE]))]
    assert np.sqrt(errors) == pytest.approx([6.19, 6.28], abs=0.006)
    with pytest.raises(ValueError, match="the label 'Granite', which is not among"):
        model(x0.assign(Rock="Granite"))
