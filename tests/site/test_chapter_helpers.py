"""kriginglab.book: checked numbers, frames, and the playground's set-up."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from bs4 import BeautifulSoup
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import kriginglab as kl
from kriginglab.book import frames, playground, quoted


@pytest.mark.parametrize(
    ("text", "right", "wrong"),
    [
        ("0.42", 0.4249, 0.4251),
        ("0.40", 0.404, 0.41),
        ("−1.5", -1.46, 1.5),
        ("12,000", 12000.4, 12001),
        ("93%", 0.934, 93),
        (r"99.5\%", 0.9951, 0.996),
        ("3e-5", 3.4e-5, 3.6e-5),
        (r"3.2 \times 10^{7}", 3.24e7, 3.26e7),
        ("10^{16}", 3e16, 4e16),
        ("0", 0.4, np.nan),
    ],
)
def test_a_number_must_round_to_its_text(text, right, wrong):
    quoted(text, right)
    with pytest.raises(AssertionError, match="The text says"):
        quoted(text, wrong)


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e6, 1e6), st.integers(0, 4))
def test_pythons_own_rounding_is_accepted_and_two_units_more_is_not(value, digits):
    text = f"{value:,.{digits}f}"
    quoted(text, value)
    with pytest.raises(AssertionError):
        quoted(text, value + 2 * 10.0**-digits)


def test_about_and_bad_arguments():
    quoted("300", np.array([329.0]), within=0.1)
    with pytest.raises(AssertionError):
        quoted("300", 331, within=0.1)
    with pytest.raises(ValueError, match="one number"):
        quoted("three", 3)
    with pytest.raises(ValueError, match="shape"):
        quoted("3", [3, 3])


def test_frames_hold_one_picture_for_each_value_and_leave_no_figure_open():
    before = plt.get_fignums()
    slider = frames(
        lambda grey: plt.figure(figsize=(1, 1), facecolor=str(grey)),
        [0.0, 0.5, 1.0],
        label="<b>grey</b>",
        start=-1,
        text="{:.0%}",
    )
    assert plt.get_fignums() == before
    greys = [np.mean(Image.open(io.BytesIO(picture))) for picture in slider.pictures]
    np.testing.assert_allclose(greys, [0, 128, 255], atol=2)
    markup = BeautifulSoup(slider._repr_html_(), "html.parser")
    assert markup.b is None and markup.span.text == "<b>grey</b>: 100%"
    assert (markup.input["value"], markup.output.text) == ("2", "100%")


@pytest.mark.parametrize(
    ("draw", "values", "words"),
    [
        (print, [1], "at least two"),
        (print, [1, 2], "one new figure"),
        (lambda side: plt.figure(figsize=(side, 1)), [1, 2], "same size"),
    ],
)
def test_frames_name_the_mistake(draw, values, words):
    with pytest.raises(ValueError, match=words):
        frames(draw, values, label="x")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"x": [0.5], "y": []}, "one length"),
        ({"x": [0.5, 0.6], "y": [0, 9]}, r"outside ylim in rows \[1\]"),
        ({"x": [np.nan], "y": [0]}, "outside xlim"),
        ({"kernel": kl.Matern52() + kl.White()}, "kernel takes"),
        ({"kernel": kl.Matern52([1, 2])}, "one-dimensional"),
        ({"kernel": kl.Brownian(), "xlim": (-1, 1)}, "x >= 0"),
        ({"controls": ["lenght"]}, "lenght"),
        ({"noise": -1}, "noise"),
        ({"probe": True}, "truth="),
        ({"xlim": (1, 0)}, "xlim"),
    ],
)
def test_the_playground_names_the_mistake(options, words):
    with pytest.raises(ValueError, match=words):
        playground(**options)
