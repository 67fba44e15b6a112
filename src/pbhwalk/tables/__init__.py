"""Reading the tables that users bring, however they were saved. Start at `columns.read_pair`.

text, delimiters, numerals              from bytes to cells and numbers
text_sheet, numpy_sheet, sheet          a file as a table whose columns are yet to be chosen
header, labels, columns, curve          which column holds which quantity
spectrum_file, bound_options            a spectrum's table; the settings of a bound's
chain_files/                            a sampler's chain, or any other file of named columns
_forecast                               whether a table of limits calls itself a forecast
globs, collection                       the files behind a folder or a glob
"""
