"""Tables that variant callers write, whose columns resemble each other."""

import pytest

from lenski_sim import InputError, LenskiWarning, read_frequencies, read_mutations

ONCE = {"at": 9, "unit": "days"}


def measured(path, **options):
    return read_frequencies(path, **options)[["frequency", "depth"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("ref_freq alt_freq DP", "0.75 0.25 40"),
        ("ref_depth alt_depth", "30 10"),
        ("REF_DP ALT_DP ALT_FREQ TOTAL_DP", "30 10 0.25 40"),
        ("AD DP", "30,10 44"),
        ("A_9days.AD A_9days.DP", "30,10 40"),
        ("AD DP", "10,0 40,0"),
    ],
)
def test_the_reads_of_the_reference_are_not_those_of_the_mutation(saved, header, row):
    path = saved(f"POS {header}\n900 {row}\n".replace(" ", "\t"))
    assert measured(path, **({} if "9days" in header else ONCE)) == [[0.25, 40]]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("POS;AD;DP\n900;10,20,10;40\n950;9,9;18\n", {}, "'10,20,10' counts the reads of several"),
        ("pos,mutation_frequency,frequency\n900,0.01,0.4\n", {}, "several columns for one thing"),
        ("pos,AC,AD,DP\n900,1,10,40\n", {}, "several columns for one thing: 'AC', 'AD'"),
        ("pos,AD,DP\n900,10,40\n", {"reads": "DP", "depth": "DP"}, "must be different columns"),
        ("pos,major_allele_frequency\n900,0.9\n", {}, "no column of frequencies"),
        ("pos,ref,alt\n900,30,10\n", {"mixed": True}, "no column of frequencies"),
    ],
)
def test_refusals(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read_frequencies(saved(content), **ONCE, **options)


def test_a_chosen_frequency_keeps_its_depth(saved):
    path = saved("pos,AF,VAF,depth\n900,0.5,0.25,40\n")
    assert measured(path, frequency="VAF", **ONCE) == [[0.25, 40]]


def test_a_verdict_of_true_or_false(saved):
    path = saved("pos,AF,DP,PASS\n900,0.25,40,TRUE\n950,0.1,40,FALSE\n")
    with pytest.warns(LenskiWarning, match="1 record .* without a pass under 'PASS'"):
        assert measured(path, **ONCE) == [[0.25, 40]]


def test_clones_by_genotypes_or_reads_under_any_name(saved):
    path = saved("line,pos,call\nA,900,0/1\nA,950,0/0\nB,900,0/0\nB,950,0/0\n")
    assert read_mutations(path, **ONCE)["mutations"].tolist() == [1, 0]
    path = saved("line,clone,pos,k,n\nA,1,900,39,40\nA,1,950,1,40\nB,1,900,2,40\n")
    assert read_mutations(path, reads="k", depth="n", **ONCE)["mutations"].tolist() == [1, 0]


def test_clones_of_one_population_are_not_merged_in_silence(saved):
    path = saved("line,sample_code,pos\nA,x,900\nA,x,910\nA,y,920\nB,z,930\n")
    with pytest.warns(LenskiWarning, match="if one of 'sample_code' names the samples"):
        read_mutations(path, **ONCE)
    assert read_mutations(path, sample="sample_code", **ONCE)["mutations"].tolist() == [2, 1, 1]


def test_a_treatment_in_numbers_divides_the_populations(saved):
    path = saved("temperature,line,pos\n30,1,900\n30,1,910\n37,1,920\n30,2,930\n")
    with pytest.warns(LenskiWarning, match="'temperature' divides them further"):
        read_mutations(path, **ONCE)


def test_aledb_gives_the_frequencies_of_two_callers(saved):
    path = saved("Position,A1 F9 I0 R1\n900,0.25/0.30\n910,0.00/0.40\n920,/1.00\n930,0.50/\n")
    with pytest.warns(LenskiWarning, match="two frequencies"):
        assert read_frequencies(path)["frequency"].tolist() == [0.25, 0.4, 1, 0.5]


def test_bare_times_under_a_row_of_populations(saved):
    path = saved(",A,,B,\npos,500,1000,500,1000\n900,0.1,0.5,0.2,0.6\n")
    with pytest.raises(InputError, match="set `time` to sample"):
        read_frequencies(path, unit="generations")
    table = read_frequencies(path, time="sample", unit="generations")
    rows = table[["population", "generation", "frequency"]].to_numpy().tolist()
    assert rows == [["A", 500, 0.1], ["A", 1000, 0.5], ["B", 500, 0.2], ["B", 1000, 0.6]]


def test_a_matrix_is_not_said_to_have_a_row_for_each_clone(saved):
    path = saved("pos,A_5gen,B_5gen,C_5gen\n900,1,,\n910,,1,\n920,,,1\n")
    assert read_mutations(path)["mutations"].tolist() == [1, 1, 1]
