"""The command line: a thin front on `operations`, which never imports Qt."""
