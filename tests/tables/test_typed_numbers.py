"""Powers of ten, thousands and dilutions, as people type them in cells and options."""

import pandas as pd
import pytest

from lenski_sim import InputError, fitness_from_counts, read_fitness

TABLE = pd.DataFrame({"generation": [500, 10_000, 20_000], "fitness": [1.1, 1.3, 1.4]})


@pytest.mark.parametrize("written", ["10,000", "10^4", "10⁴", "1×10^4", "1e4", "100^2"])
def test_numbers_in_conditions(written):
    assert read_fitness(TABLE, where=f"generation<={written}")["fitness"].tolist() == [1.1, 1.3]
    assert read_fitness(TABLE, where=f"generation={written}")["fitness"].tolist() == [1.3]


@pytest.mark.parametrize("written", ["1:1024", "1/1,024", "2^10", "1:2¹⁰", "1024-fold", "1024 X"])
def test_dilutions_in_cells_options_and_conditions(written):
    days = [50, 1000, 2000]
    assert read_fitness(TABLE.assign(dilution=written))["day"].tolist() == days
    assert read_fitness(TABLE, dilution=written)["day"].tolist() == days
    mixed = TABLE.assign(dilution=["1:1024", "1:100", 1024])
    assert read_fitness(mixed, where=f"dilution={written}")["day"].tolist() == [50, 2000]


def test_a_fraction_is_a_dilution_only_in_a_column_of_dilutions():
    with pytest.raises(InputError, match="needs a number, not '1/2'"):
        read_fitness(TABLE, where="fitness>1/2")


@pytest.mark.parametrize("cells", ["10⁴;10⁶", "10^-4;10⁻⁶", "1:10,000;1:10^6", "2,5×10³;2,5x10^5"])
def test_plating_dilutions_as_powers_of_ten(saved, cells):
    path = saved(f"ref_0;test_0;ref_1;test_1;D_0;D_1\n50;50;60;90;{cells}\n")
    decimal = "." if "10,000" in cells else None
    assert fitness_from_counts(path, decimal=decimal)["total_dilution"][0] == pytest.approx(100)


def test_a_footnote_mark_is_not_a_digit(saved):
    with pytest.raises(InputError, match="cannot be read as a number"):
        read_fitness(saved("day,fitness\n9,1.12¹\n"))
