"""Lists of mutations: which mutation was called in which sample, and at what frequency.

`files` turns each input into a `calls.CallFile`, by way of `genomediff`, `vcf` or `spreadsheet`.
`samples` works out each sample's population and time, and `sequencing_data` joins the files.
`reading` runs those steps, subtracts the `ancestor`, and checks the result.
`read_mutations` then counts the calls of each clone, and `read_frequencies` lists them.
"""
