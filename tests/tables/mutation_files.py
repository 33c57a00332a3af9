"""Write one list of mutations in each layout and format.

A list is {(population, generation): {position: the reads of the mutation, out of 100}}.
"""

VCF_HEADER = "##fileformat=VCFv4.3\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"
LAYOUTS = [
    "long",
    "long reads",
    "named samples",
    "matrix",
    "matrix of reads",
    "percent",
    "by population",
]


def vcf(*records, samples=()):
    header = "\t".join([VCF_HEADER, "FORMAT", *samples] if samples else [VCF_HEADER])
    return "\n".join([header, *("\t".join(record.split()) for record in records)]) + "\n"


def genome_diff(*entries, **metadata):
    header = [f"#={name}\t{value}" for name, value in ({"GENOME_DIFF": 1.0} | metadata).items()]
    return "\n".join([*header, *("\t".join(entry.split()) for entry in entries)]) + "\n"


def write(folder, files):
    for name, content in files.items():
        (folder / name).write_text(content, encoding="utf-8")
    return folder


def positions(calls):
    return sorted({position for own in calls.values() for position in own})


def as_rows(layout, calls):
    names = {key: "{}_{}gen".format(*key) for key in calls}
    long = [
        (*key, position, reads) for key, own in calls.items() for position, reads in own.items()
    ]
    if layout == "long":
        return [
            ["line", "generation", "position", "freq"],
            *([p, t, x, r / 100] for p, t, x, r in long),
        ]
    if layout == "long reads":
        return [
            ["pos", "pop", "gen", "alt_reads", "ref_reads"],
            *([x, p, t, r, 100 - r] for p, t, x, r in long),
        ]
    if layout == "named samples":
        return [["Sample", "POS", "AF"], *([names[p, t], x, r / 100] for p, t, x, r in long)]
    if layout == "by population":
        times = sorted({time for _, time in calls})
        rows = dict.fromkeys((p, x) for p, _, x, _ in long)
        return [
            ["Population", "Position", *(f"Gen{time}" for time in times)],
            *([p, x, *(calls[p, t].get(x, 0) / 100 or "" for t in times)] for p, x in rows),
        ]
    header, cells = {
        "matrix": (lambda name: [name], lambda r: [r / 100 or ""]),
        "percent": (lambda name: [name], lambda r: [f"{r}%" if r else ""]),
        "matrix of reads": (lambda name: [f"AD_{name}", f"DP_{name}"], lambda r: [r, 100]),
    }[layout]
    return [
        ["Position", *(cell for name in names.values() for cell in header(name))],
        *(
            [x, *(c for own in calls.values() for c in cells(own.get(x, 0)))]
            for x in positions(calls)
        ),
    ]


def as_files(format_name, calls):
    names = {"{}_{}gen".format(*key): own for key, own in calls.items()}
    if format_name == "GenomeDiff":
        return {
            f"{name}.gd": genome_diff(
                *(f"SNP 1 . chr {x} T frequency={r / 100}" for x, r in own.items())
            )
            for name, own in names.items()
        }
    if format_name == "VCF for each":
        return {
            f"{name}.vcf": vcf(
                *(f"chr {x} . C T 9 PASS DP=100;AF={r / 100}" for x, r in own.items())
            )
            for name, own in names.items()
        }
    records = [
        " ".join(
            [
                f"chr {x} . C T 9 . . AD",
                *(f"{100 - own.get(x, 0)},{own.get(x, 0)}" for own in names.values()),
            ]
        )
        for x in positions(calls)
    ]
    return {"all.vcf": vcf(*records, samples=names)}
