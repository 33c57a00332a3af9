"""GenomeDiff and VCF, by their specifications."""

import contextlib
import gzip
import math
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lenski_sim import InputError, LenskiWarning, read_frequencies, read_mutations
from tests.tables.mutation_files import genome_diff, vcf, write

ONCE = {"at": 9, "unit": "days"}


def snps(*positions):
    return [f"SNP 1 . chr {position} T" for position in positions]


def counts(source, **options):
    return read_mutations(source, **options).set_index("clone")["mutations"].to_dict()


def measured(source, **options):
    table = read_frequencies(source, **options)
    return {row.mutation: (row.frequency, row.depth) for row in table.itertuples()}


def test_files_without_calls_or_evidence(tmp_path):
    files = {"A_5gen.gd": genome_diff(*snps(9)), "B_5gen.gd": genome_diff(READSEQ="b.fastq")}
    with pytest.warns(LenskiWarning, match="left out 'B_5gen.gd' .* as if breseq had not run"):
        assert counts(write(tmp_path, files)) == {"A_5gen": 1}
    write(tmp_path, {"samples.csv": "file,day\nA_5gen.gd,1\nB_5gen,1\n"})
    assert counts(tmp_path, sample_sheet=tmp_path / "samples.csv") == {"A_5gen": 1, "B_5gen": 0}
    with pytest.warns(LenskiWarning, match="'B_5gen.gd' .* taken for no mutations"):
        assert counts(write(tmp_path, {"B_5gen.gd": genome_diff()}))["B_5gen"] == 0


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (
            [*snps(9), "DEL 2 . chr 30 1 ignore=masked"],
            "marked with ignore= are left out: .* row 3",
        ),
        (["MOB 1 . chr 52 IS2 -1 5", "MOB 2 . chr 52 IS2 -1 5"], "listed more than once"),
    ],
)
def test_masked_and_repeated_calls(tmp_path, entries, message):
    with pytest.warns(LenskiWarning, match=message):
        assert counts(write(tmp_path, {"A_5gen.gd": genome_diff(*entries)})) == {"A_5gen": 1}


def test_insertions_at_one_position_are_not_repeats(tmp_path):
    entries = [f"INS {n} . chr 9 A insert_position={n}" for n in (1, 2)]
    assert counts(write(tmp_path, {"A_5gen.gd": genome_diff(*entries)})) == {"A_5gen": 2}


def test_the_mutations_of_the_ancestor(tmp_path):
    files = {"A_5gen.gd": genome_diff(*snps(1, 2, 7)), "B_5gen.gd": genome_diff(*snps(1, 2, 8, 9))}
    with pytest.warns(LenskiWarning, match="all 2 populations .* share 2 mutations"):
        assert counts(write(tmp_path, files)) == {"A_5gen": 3, "B_5gen": 4}
    assert counts(tmp_path, ancestor="shared") == {"A_5gen": 1, "B_5gen": 2}
    write(tmp_path, {"parent.gd": genome_diff(*snps(1, 2, 3))})
    for ancestor in ("parent", "parent.gd", tmp_path / "parent.gd"):
        assert counts(tmp_path, ancestor=ancestor) == {"A_5gen": 1, "B_5gen": 2}
    with pytest.raises(InputError, match="`ancestor` must be a file, 'shared', or a sample among"):
        counts(tmp_path, ancestor="father")


def test_depths_and_uncovered_regions_in_genome_diffs(tmp_path):
    early = genome_diff("UN 5 . chr 20 30", "UN 6 . other 1 99", CLONE="MIXED")
    late = genome_diff(
        "SNP 1 7 chr 10 T frequency=2.5e-01",
        "SNP 2 . chr 30 T frequency=0.5",
        "RA 7 . chr 10 0 C T total_cov=46/34",
        CLONE="MIXED",
    )
    table = read_frequencies(write(tmp_path, {"A_5gen.gd": early, "A_9gen.gd": late}))
    assert table[["generation", "mutation", "frequency", "depth"]].fillna(
        -1
    ).to_numpy().tolist() == [
        [5, "chr 10 SNP T", -1, -1],
        [9, "chr 10 SNP T", 0.25, 80],
        [9, "chr 30 SNP T", 0.5, -1],
    ]


def test_genome_diffs_that_gdtools_has_merged(saved):
    path = saved(
        genome_diff(
            "SNP 1 . chr 10 T frequency_A_5gen=0 frequency_A_9gen=1",
            "SNP 2 . chr 30 T frequency_A_5gen=1 frequency_A_9gen=1",
        )
    )
    assert counts(path) == {"A_5gen": 1, "A_9gen": 2}


def test_a_sample_sheet_overrides_the_metadata(tmp_path):
    write(tmp_path, {f"{n}.gd": genome_diff(*snps(n), TIME=n, POPULATION="A") for n in (1, 2)})
    write(tmp_path, {"sheet.csv": "file,line,day\n1.gd,B,30\n2.gd,C,30\n"})
    table = read_mutations(tmp_path, sample_sheet=tmp_path / "sheet.csv")
    assert table[["population", "day"]].to_numpy().tolist() == [["B", 30], ["C", 30]]


def test_metadata_that_was_copied_from_another_sample(tmp_path):
    stated = {"A_5gen": "A", "B_5gen": "B", "B_9gen": "A"}
    write(
        tmp_path,
        {
            f"{name}.gd": genome_diff(*snps(i), POPULATION=stated[name])
            for i, name in enumerate(stated)
        },
    )
    with pytest.warns(
        LenskiWarning, match="said to be of population 'A', but is taken to be of 'B'"
    ):
        assert read_mutations(tmp_path)["population"].tolist() == list("ABB")
    assert read_mutations(tmp_path, population="POPULATION")["population"].tolist() == list("ABA")


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ("C T 9 PASS . GT:AD:DP 0/1:30,10:45", {"chr 7 C>T": (0.25, 40)}),
        ("C T 9 . AF=0.5 GT:DP:RO:AO 0/1:41:30:10", {"chr 7 C>T": (0.25, 40)}),
        ("C T 9 . . GT:DP:RD:AD:FREQ 0/1:40:30:10:25%", {"chr 7 C>T": (0.25, 40)}),
        ("C T 9 . DP4=20,10,4,6 GT:PL 0/1:9,0,9", {"chr 7 C>T": (0.25, 40)}),
        ("C T 9 . . DP:AF 40:0.25", {"chr 7 C>T": (0.25, 40)}),
        ("CA C,TA,* 9 . . AD 10,20,5,5", {"chr 7 CA>C": (0.5, 40), "chr 7 C>T": (0.125, 40)}),
        ("N <DEL>,<*> 9 . END=90 AD:DP 30,10,0", {"chr 7 <DEL> to 90": (0.25, 40)}),
        ("C T 9 PASS DP=40;AF=0.25;INDEL", {"chr 7 C>T": (0.25, 40)}),
        ("C T 9 PASS DP4=20,10,4,6", {"chr 7 C>T": (0.25, 40)}),
        ("C T 9 . DP=40 GT:ALT_FREQ 1:0.25", {"chr 7 C>T": (0.25, 40)}),
        ("C T,G 9 . . GT:AD:DP 0/1:30,10,.:40", {"chr 7 C>T": (0.25, 40), "chr 7 C>G": (0, 40)}),
    ],
)
def test_frequencies_as_each_caller_writes_them(saved, record, expected):
    samples = ["S"] if len(record.split()) > 5 else []
    assert measured(saved(vcf(f"chr 7 . {record}", samples=samples)), **ONCE) == expected


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("T 9 . DP=100;AF=0.25;DP4=30,30,10,15", "G 9 . DP=100;DP4=30,30,10,5", (0.25, 0.15)),
        ("T 9 . . GT:AD:DP 1/0:0,60:100", "G 9 . . GT:AD:DP 0/1:0,40:100", (0.6, 0.4)),
        # The same reads show both a substitution and an insertion after it.
        ("T 9 . . AD:DP 20,80:100", "CA 9 . . AD:DP 20,80:100", (0.8, 0.8)),
    ],
)
def test_the_alleles_of_one_site_in_records_of_their_own(saved, first, second, expected):
    samples = ["S"] if len(first.split()) > 4 else []
    path = saved(vcf(f"chr 7 . C {first}", f"chr 7 . C {second}", samples=samples))
    assert list(measured(path, **ONCE).values()) == [(frequency, 100) for frequency in expected]


def test_a_genotype_does_not_pass_for_a_measured_frequency(saved):
    records = ["chr 7 . C T 9 . . GT:AD 0/1:30,10", "chr 8 . C T 9 . . GT:AD 0/1:."]
    with pytest.warns(LenskiWarning, match="1 call .* without a frequency"):
        assert measured(saved(vcf(*records, samples=["S"])), **ONCE) == {"chr 7 C>T": (0.25, 40)}
    pool = saved(vcf("chr 7 . C T 9 . DP=40 GT 0/0/0/1", samples=["S"]))
    with pytest.warns(LenskiWarning, match="share of the genotype"):
        assert measured(pool, mixed=True, **ONCE) == {"chr 7 C>T": (0.25, 40)}


def test_a_blanked_genotype_is_missing_unless_none_was_called(saved):
    blank, called = "chr 7 . C T 9 . . GT:AD ./.:0,3", "chr 8 . C T 9 . . GT:AD 1/1:0,30"
    with pytest.warns(LenskiWarning, match="lack a call"):
        assert counts(saved(vcf(blank, called, samples=["S"])), **ONCE) == {"S": 1}
    assert counts(saved(vcf(blank, samples=["S"])), **ONCE) == {"S": 1}


@pytest.mark.parametrize("samples", [[], ["A_5gen"]])
def test_a_vcf_without_records_is_a_clone_without_mutations(tmp_path, samples):
    with pytest.warns(LenskiWarning, match="no calls and no evidence"):
        assert counts(write(tmp_path, {"A_5gen.vcf": vcf(samples=samples)})) == {"A_5gen": 0}


GENOTYPES = vcf(
    "chr 1 . C T,G 9 PASS . GT 1 0|2 0/0",
    "chr 2 . C T 9 . . GT:FT 0:PASS 1/1:low 1/1",
    "chr 3 . C T 2 q10 . GT 1 1/1 0|0",
    "chr 4 . C . 9 PASS . GT 0 0/0 ./.",
    samples=["A_5gen", "B_5gen", "C_5gen"],
)


def test_genotypes_and_filters(saved):
    with pytest.warns(LenskiWarning) as caught:
        assert list(counts(saved(GENOTYPES)).values()) == [1, 1, 1]
    messages = " ".join(str(warning.message) for warning in caught)
    assert "1 record of" in messages
    assert "'B_5gen' in" in messages
    kept = ["FILTER=q10|PASS", "sample!=B_5gen"]
    assert counts(saved(GENOTYPES), where=kept) == {"A_5gen": 2, "C_5gen": 0}


@pytest.mark.filterwarnings("ignore::lenski_sim.LenskiWarning")
@pytest.mark.parametrize(
    "change",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("T,G", '"T,G"').replace("\n", "\t\t\r\n").encode("utf-8-sig"),
        lambda text: text.replace("T,G", '"T,G"').replace("\t", ","),
        lambda text: text.partition("\n")[2],
    ],
)
def test_a_vcf_as_other_programs_save_it(saved, change):
    assert list(counts(saved(change(GENOTYPES))).values()) == [1, 1, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (vcf("chr 7 . C T 9 . . GT", samples="S"), "line 3: it has 9 fields under a header of 10"),
        (vcf("chr x . C T 9 . ."), "'x' is not a position"),
        (vcf("chr 7 . C T 9 . . GT 2", samples="S"), "'2' is not a genotype"),
        (vcf("chr 7 . C T 9 . . AD 3,-1", samples="S"), "'3,-1' in AD"),
        (vcf("chr 7 . C T 9 . AF=25"), "'25' in AF is not a frequency"),
        (vcf(samples="SS"), "a different name for each sample"),
        ("##fileformat=VCFv4.2\n", "lacks the line #CHROM"),
        (gzip.compress(GENOTYPES.encode())[:-9], "cannot read"),
        (genome_diff("SNP 1 . chr 9 T frequency=45"), "line 2: '45' is not a frequency"),
        (genome_diff("SNP 1 . chr nine T"), "line 2: .* is not a whole entry"),
    ],
)
def test_malformed_files(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_mutations(saved(content), **ONCE)


SOUND = [
    GENOTYPES,
    vcf("chr 7 . CA C,TA 9 . . GT:AD:DP 0/1:9,5,1:15 ./.:.:.", samples=["A_5gen", "A_9gen"]),
    vcf("chr 7 . C T 9 PASS DP=40;AF=0.25", "chr 9 . N <DUP> 9 . END=20;DP4=1,2,3,4"),
    genome_diff(
        "SNP 1 7 chr 10 T frequency=0.4",
        "RA 7 . chr 10 0 C T tot_cov=4/3",
        "UN 8 . chr 1 5",
        TIME=5,
        TITLE="A_5gen",
    ),
]
FRAGMENTS = [
    *'\t\n ,:;=/|.#"<*-0²',
    "",
    "NA",
    "1e999",
    "9" * 30,
    "#=TIME",
    "AD",
    "frequency_a=",
    "\0",
]


@given(
    text=st.sampled_from(SOUND),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.sampled_from(FRAGMENTS), st.integers(0, 6)), max_size=3
    ),
    options=st.sampled_from([{}, ONCE]),
)
@settings(max_examples=120)
def test_a_damaged_file_gives_valid_numbers_or_an_input_error(saved, text, edits, options):
    for place, fragment, lost in edits:
        start = int(place * len(text))
        text = text[:start] + fragment + text[start + lost :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LenskiWarning)
        with contextlib.suppress(InputError):
            table = read_frequencies(saved(text), mixed=True, **options)
            assert table["frequency"].dropna().between(0, 1).all()
            assert table["generation"].map(math.isfinite).all()
        with contextlib.suppress(InputError):
            assert read_mutations(saved(text), **options)["mutations"].between(0, 9).all()


def test_an_ancestor_beside_breseq_runs_is_not_read_in_their_place(tmp_path):
    for name, positions in {"A_5gen": (1, 2), "B_5gen": (1, 3, 4)}.items():
        (folder := tmp_path / name / "output").mkdir(parents=True)
        write(folder, {"output.gd": genome_diff(*snps(*positions))})
    write(tmp_path, {"anc.gd": genome_diff(*snps(1))})
    assert counts(tmp_path, ancestor=tmp_path / "anc.gd") == {"A_5gen": 1, "B_5gen": 2}


def test_a_sample_sheet_with_several_dilutions_gets_a_warning(tmp_path):
    write(tmp_path, {"A.gd": genome_diff(*snps(1)), "B.gd": genome_diff(*snps(2))})
    write(tmp_path, {"samples.csv": "file,population,day,dilution\nA,A,1,10\nB,B,1,1000\n"})
    with pytest.warns(LenskiWarning, match="a dilution of 100 at each transfer is assumed"):
        read_mutations(tmp_path, sample_sheet=tmp_path / "samples.csv")
