import pytest

import lenski_sim as ls
from lenski_sim.notation import parse_dilution, parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("10,000", 10_000),
        ("1,234,567.5", 1_234_567.5),
        ("10^4", 1e4),
        ("10**4", 1e4),
        ("2^10", 1024),
        ("5 x 10^6", 5e6),
        ("1.7×10⁻⁶", 1.7e-6),
        ("10^(−6)", 1e-6),
        (" 5e6 ", 5e6),
        ("123456789012345678901", 123456789012345678901),
    ],
)
def test_a_number_is_read_as_people_write_it(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text", ["0,5", "0,050", "1,5", "10,00", "1,10,100", "1:100", "9^999", "0^-1", "1.2.3x10^2", ""]
)
def test_what_could_mean_something_else_is_no_number(text):
    assert parse_number(text) is None


@pytest.mark.parametrize("text", ["1:1024", "1 : 1,024", "1/1024", "1:2^10", "1024-fold", "1024x"])
def test_a_dilution_is_a_factor_or_a_ratio(text):
    assert parse_dilution(text) == 1024
    assert ls.Model(founders="10^4", dilution=text) == ls.Model(founders=10_000, dilution=1024)


@pytest.mark.parametrize("text", ["3:100", "1:1:100", "1:"])
def test_another_ratio_is_refused(text):
    with pytest.raises(ls.InputError, match="like 100 or '1:100'"):
        ls.Model(dilution=text)
