"""Reading and writing instances.

`sources` finds the files, `text` decodes them, `columns` and `cells` make sense of names and values
for every format, and `reading` recognises each format and hands over to its reader.
"""
