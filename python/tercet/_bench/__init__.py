"""The benchmarks of `tercet bench`.

Each module here without a leading underscore is one benchmark. It has `SUMMARY`,
`configure(parser)` for options of its own, `inputs(arguments)` for those that may name a file,
`run(arguments, report)` and `plot(figure, report)`.
`arguments.molecules` and `arguments.device` are there for all of them. A module may set `DEVICE`,
the default of the latter, and `REPORT`, the stem of a JSON file that is written unasked.
"""
